package monitor

import (
	"container/list"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/racmon/racmon/internal/transport/wire"
)

// Queues are bounded by weight: a request's size, but at least minWeight. Each
// bound is a fraction of the next, so no session and no controller can take
// the room of the others.
const (
	minWeight     = 16 << 10
	sessionWeight = 256 * minWeight // for one sender in one session
	senderWeight  = 4096 * minWeight
	totalWeight   = 8192 * minWeight

	maxIdleSessions = 10_000
)

func (j *job) weight() int { return max(len(j.body), minWeight) }

// sessions runs each session's jobs in order, and sessions side by side. A
// session has a worker only while it has jobs.
type sessions struct {
	serve func(*session, *job)
	// spare hands a session to a worker that is waiting for one. Its stack has
	// grown already, which a new goroutine's would have to do for each request.
	spare chan assignment

	mu      sync.Mutex
	byID    map[string]*entry
	idle    list.List // of *entry, the longest idle first
	senders map[wire.Sender]int
	weight  int
	queued  int
	quiet   chan struct{} // closed when queued reaches zero, if someone waits
}

type assignment struct {
	entry *entry
	first *job
}

type entry struct {
	session
	queue     []*job // the first is being served
	idle      *list.Element
	idleSince time.Time
}

func (s *sessions) init(serve func(*session, *job)) {
	s.serve, s.byID, s.senders = serve, map[string]*entry{}, map[wire.Sender]int{}
	s.spare = make(chan assignment)
}

func (s *sessions) enqueue(j *job) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.byID[j.session]
	if e == nil {
		e = &entry{session: session{id: j.session}}
	}
	inSession := 0
	for _, queued := range e.queue {
		if queued.from != j.from {
			continue
		}
		if j.visit == nil && queued.digest == j.digest && queued.inbox == j.inbox && queued.id == j.id {
			return nil // sent again while the first copy waits, and one answer does for both
		}
		inSession += queued.weight()
	}
	switch weight := j.weight(); {
	case inSession > 0 && inSession+weight > sessionWeight:
		return errors.New("the session has too many requests waiting")
	case s.senders[j.from]+weight > senderWeight:
		return errors.New("the controller has too many requests waiting")
	case s.weight+weight > totalWeight:
		return errors.New("the monitor has too many requests waiting")
	}
	s.account(j, +1)
	s.byID[j.session] = e
	if e.queue = append(e.queue, j); len(e.queue) == 1 {
		if e.idle != nil {
			s.idle.Remove(e.idle)
		}
		select {
		case s.spare <- assignment{e, j}:
		default:
			go s.work(assignment{e, j})
		}
	}
	return nil
}

// visit has a session's worker call f between two requests, and waits for that.
// If the queues are full it does nothing.
func (s *sessions) visit(id string, f func(*session)) {
	done := make(chan struct{})
	if s.enqueue(&job{session: id, visit: func(s *session) { defer close(done); f(s) }}) == nil {
		<-done
	}
}

func (s *sessions) account(j *job, sign int) {
	s.queued += sign
	s.weight += sign * j.weight()
	if s.senders[j.from] += sign * j.weight(); s.senders[j.from] == 0 {
		delete(s.senders, j.from)
	}
}

// work serves sessions until it has been without one for a second.
func (s *sessions) work(a assignment) {
	unneeded := time.NewTimer(time.Second)
	for {
		for j := a.first; j != nil; j = s.finish(a.entry) {
			s.serve(&a.entry.session, j)
		}
		unneeded.Reset(time.Second)
		select {
		case a = <-s.spare:
		case <-unneeded.C:
			return
		}
	}
}

// finish removes the job that was being served, and returns the next or nil.
func (s *sessions) finish(e *entry) *job {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.account(e.queue[0], -1)
	e.queue[0] = nil
	if e.queue = e.queue[1:]; len(e.queue) > 0 {
		return e.queue[0]
	}
	e.queue, e.idle, e.idleSince = nil, s.idle.PushBack(e), time.Now()
	if s.idle.Len() > maxIdleSessions {
		s.dropOldest()
	}
	if s.queued == 0 && s.quiet != nil {
		close(s.quiet)
		s.quiet = nil
	}
	return nil
}

func (s *sessions) dropOldest() { delete(s.byID, s.idle.Remove(s.idle.Front()).(*entry).id) }

// evict drops the projections that have not been needed for a while.
func (s *sessions) evict(idle time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.idle.Len() > 0 && time.Since(s.idle.Front().Value.(*entry).idleSince) > idle {
		s.dropOldest()
	}
}

func (s *sessions) count() (sessions, queued int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.byID), s.queued
}

// wait returns when no job is left. One goroutine may wait at a time.
func (s *sessions) wait(ctx context.Context) error {
	quiet := make(chan struct{})
	s.mu.Lock()
	if s.queued == 0 {
		close(quiet)
	} else {
		s.quiet = quiet
	}
	s.mu.Unlock()
	select {
	case <-quiet:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
