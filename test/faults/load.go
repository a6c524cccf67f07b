//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/retry"
)

const (
	liveSessions = 24
	// On the embedded server the sessions and the rate are multiplied, and requests
	// come in bursts, so that appends queue up into groups however fast the disk is.
	embeddedScale = 8
	embeddedBurst = 400
	// Each session has a caller on each of this many clients.
	clients        = 3
	callsPerCaller = 40
	// A quarter of the sessions are this many times as long, so that they get snapshots.
	longer = 10
)

// A request is one entry in a session's history.
type request struct {
	kind       kind
	id         string
	sent, done time.Duration
	told       answer
}

// A session is all that its callers were told.
type session struct {
	id       string
	mu       sync.Mutex
	requests []request
}

// load keeps sessions busy, at a bounded rate.
type load struct {
	links   links
	clients []*bus.Client
	policy  *checker.Policy
	pace    <-chan struct{}
	epoch   time.Time
	scale   int

	// whole says that no fault is going on. A request that ends unanswered then is stuck.
	whole atomic.Bool
	stuck atomic.Int64
	// Each request under way holds a read lock of one of these, so that settle can wait for it.
	underWay atomic.Pointer[sync.RWMutex]

	calls    atomic.Int64
	stopping atomic.Bool
	cancel   context.CancelFunc
	running  sync.WaitGroup

	mu       sync.Mutex
	sessions []*session
}

func startLoad(ctx context.Context, s *site, o options) (_ *load, err error) {
	l, burst := &load{epoch: time.Now(), scale: 1}, 1
	if s.cluster == nil {
		l.scale, burst = embeddedScale, embeddedBurst
	}
	l.whole.Store(true)
	l.underWay.Store(new(sync.RWMutex))
	if l.policy, err = testPolicy(); err != nil {
		return nil, err
	}
	for range clients {
		client, err := s.client(s.url, nats.SetCustomDialer(&l.links))
		if err != nil {
			return nil, err
		}
		l.clients = append(l.clients, client)
	}
	ctx, l.cancel = context.WithCancel(ctx)
	l.pace = pace(ctx, max(o.rate, 1)*l.scale, burst)
	for runner := range uint64(liveSessions * l.scale) {
		l.running.Go(func() {
			r := rand.New(rand.NewPCG(o.seed, 2+runner))
			for n := 0; !l.stopping.Load() && ctx.Err() == nil; n++ {
				l.runSession(ctx, r, fmt.Sprintf("s%d-%d", runner, n), []int{longer, 1, 1, 1}[runner%4])
			}
		})
	}
	return l, nil
}

// pace gives out turns at a rate a second, a burst of them at a time.
func pace(ctx context.Context, rate, burst int) <-chan struct{} {
	turns := make(chan struct{}, burst)
	go func() {
		for tick := time.Tick(time.Second * time.Duration(burst) / time.Duration(rate)); ctx.Err() == nil; <-tick {
			for range burst - len(turns) {
				turns <- struct{}{}
			}
		}
	}()
	return turns
}

func (l *load) runSession(ctx context.Context, r *rand.Rand, id string, length int) {
	s := &session{id: id}
	l.mu.Lock()
	l.sessions = append(l.sessions, s)
	l.mu.Unlock()
	if l.do(ctx, s, opening, "", func() error { _, err := l.clients[0].OpenWith(ctx, l.policy, bus.OpenOptions{ID: id}); return err }) != yes {
		return
	}
	var callers sync.WaitGroup
	for i, client := range l.clients {
		c := caller{load: l, session: s, client: client, handle: client.Session(id), rand: rand.New(rand.NewPCG(r.Uint64(), 0))}
		callers.Go(func() {
			for n := 0; n < callsPerCaller*length && !l.stopping.Load() && ctx.Err() == nil; n++ {
				c.act(ctx, fmt.Sprintf("c%d-%d", i, n), n > callsPerCaller*length-callsPerCaller/2)
			}
		})
	}
	callers.Wait()
	l.do(ctx, s, closing, "", func() error { return l.clients[0].Session(id).Close(ctx) })
}

type caller struct {
	*load
	session *session
	client  *bus.Client
	handle  *bus.Session
	rand    *rand.Rand
	allowed []bus.Call
}

func (c *caller) act(ctx context.Context, id string, nearEnd bool) {
	k := read
	switch roll := c.rand.IntN(200); {
	case roll < 2 && nearEnd:
		c.do(ctx, c.session, revoke, id, func() error { return c.client.Revoke(ctx, c.session.id, "a test") })
		return
	case roll < 30 && len(c.allowed) > 0:
		call := c.allowed[c.rand.IntN(len(c.allowed))]
		c.do(ctx, c.session, repeat, call.ID, func() error { _, err := c.handle.Check(ctx, call); return err })
		return
	case roll >= 198:
		k = narrow
	case roll >= 194:
		k = lookup
	case roll >= 160:
		k = send
	case roll >= 110:
		k = write
	}
	call := bus.Call{ID: id, Tool: string(k), Args: []byte(`{"id": "given"}`)}
	if k == send {
		call.Args = []byte(`{"id": "found"}`)
	}
	var step *bus.Step
	if c.do(ctx, c.session, k, id, func() (err error) { step, err = c.handle.Check(ctx, call); return err }); step == nil {
		return
	}
	if c.allowed = append(c.allowed, call); k == lookup {
		c.do(ctx, c.session, output, id, func() error { _, err := step.Record(ctx, checker.Output{Text: `{"id": "found"}`}); return err })
	}
}

func (l *load) do(ctx context.Context, s *session, k kind, id string, send func() error) answer {
	select {
	case <-l.pace:
	case <-ctx.Done():
	}
	underWay := l.underWay.Load()
	underWay.RLock()
	defer underWay.RUnlock()
	r := request{kind: k, id: id, sent: time.Since(l.epoch)}
	err := send()
	r.done = time.Since(l.epoch)
	switch _, blocked := errors.AsType[*bus.BlockedError](err); {
	case blocked || errors.Is(err, bus.ErrRefused):
		r.told = no
	case err == nil:
		r.told = yes
	case l.whole.Load() && l.stuck.Add(1) <= 5:
		log.Printf("stuck: %s %s of session %s, after %s: %v", k, id, s.id, (r.done - r.sent).Round(time.Millisecond), err)
	}
	if k.isCall() && r.told != none {
		l.calls.Add(1)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = append(s.requests, r)
	return r.told
}

// settle says that the site is whole, and waits for the requests that are under
// way. One that times out before it could have been sent twice more is let off.
func (l *load) settle(ctx context.Context) error {
	defer l.whole.Store(true)
	defer time.AfterFunc(3*time.Second, func() { l.whole.Store(true) }).Stop()
	earlier := l.underWay.Swap(new(sync.RWMutex))
	earlier.Lock() // each has its timeout
	defer earlier.Unlock()
	return ctx.Err()
}

// await returns once this many calls have had a verdict. It gives up if a long
// time passes with none.
func (l *load) await(ctx context.Context, calls int) error {
	for seen := l.calls.Load(); seen < int64(calls); seen = l.calls.Load() {
		if err := retry.Do(ctx, recovery, func() error {
			if l.calls.Load() == seen {
				return errors.New("no call is getting a verdict")
			}
			return nil
		}); err != nil {
			return err
		}
	}
	return nil
}

// finish goes on until there have been enough calls, and lets those under way end.
func (l *load) finish(ctx context.Context, calls int) error {
	if err := l.await(ctx, calls); err != nil {
		return err
	}
	l.stopping.Store(true)
	l.running.Wait()
	return ctx.Err()
}

func (l *load) close() {
	l.cancel()
	l.running.Wait()
	for _, client := range l.clients {
		client.Close()
	}
}
