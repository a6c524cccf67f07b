package guard

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/retry"
)

// A session is what the guard keeps of one of the monitor's, or under a [Name]
// of one after another. It outlasts any connection, and holds no authority.
type session struct {
	guard *Guard
	id    string

	mu      sync.Mutex
	view    *view
	owed    map[*debt]bool
	tasks   map[key]*task
	started []key // of tasks, oldest first
	// shown has the pins of the tools as they were last listed to a client.
	shown map[string]checker.Digest
}

// current returns the id of the monitor's session, or "" if there is none yet.
func (s *session) current() (string, error) {
	if s.guard.Name == nil {
		return s.id, nil
	}
	return s.guard.Name.Current()
}

var errReset = errors.New("the session was reset in the meantime, and nothing carries over into the new one")

// lasts returns nil unless the name has left a session, or may have. The empty
// id stands for a time before the first.
func (s *session) lasts(id string) error {
	now, err := s.current()
	if err == nil && id != "" && now != id {
		return errReset
	}
	return err
}

// load returns the session's view. If the session is not ours, or not open,
// that describes nothing, and the monitor's verdict will say why.
func (s *session) load(ctx context.Context) (*view, error) {
	id, err := s.current()
	if err == nil && id == "" {
		if err = s.guard.Name.Begin(ctx); err == nil {
			id, err = s.current()
		}
	}
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	v := s.view
	s.mu.Unlock()
	if v != nil && v.handle.ID() == id {
		return v, nil
	}
	client, err := s.guard.connect(s.guard.Connect)
	if err != nil {
		return nil, err
	}
	handle := client.Session(id)
	policy, err := handle.Policy(ctx)
	if errors.Is(err, bus.ErrRefused) {
		return &view{handle: handle, unknown: err}, nil
	} else if err != nil {
		return nil, err
	}
	if v, err = newView(handle, policy, s.guard.Server); errors.Is(err, errNoSuchServer) && s.guard.Name != nil {
		return nil, errors.New("the session's policy does not describe this server, which was added later or could not be listed. " +
			"Its calls are blocked until the user begins a new session")
	} else if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.view = v
	return v, nil
}

// A step is an accepted call whose output is still to be recorded.
type step struct {
	*bus.Step
	// decisive says that the output can change a verdict, here or at another
	// guard, so the planner must not see it before the ledger does.
	decisive bool
}

// A debt is an output on its way to the ledger.
type debt struct {
	decisive bool
	done     chan struct{}
	err      error // set before done is closed
	// cause is why the latest try failed.
	cause atomic.Pointer[error]
}

var noOutput = checker.Output{Failed: true}

// record starts to record an output. It keeps trying while there is no monitor.
func (s *session) record(steps []step, output checker.Output) []*debt {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.recordLocked(steps, output)
}

func (s *session) recordLocked(steps []step, output checker.Output) (debts []*debt) {
	for _, st := range steps {
		d := &debt{decisive: st.decisive, done: make(chan struct{})}
		s.owed[d], debts = true, append(debts, d)
		go func() {
			if d.err = st.record(s.guard, output, d); d.err != nil && s.guard.ctx.Err() == nil {
				s.guard.Notef("%v", d.err)
			}
			s.mu.Lock()
			defer s.mu.Unlock()
			delete(s.owed, d)
			close(d.done)
		}()
	}
	return debts
}

func (st step) record(g *Guard, output checker.Output, d *debt) error {
	return retry.Do(g.ctx, 0, func() error {
		_, err := g.connect(g.Connect)
		if err == nil {
			_, err = st.Record(g.ctx, output)
		}
		d.cause.Store(&err)
		if errors.Is(err, bus.ErrRefused) && output.Structured != nil { // it has no canonical form
			output = checker.Output{Text: string(output.Structured)}
			return err
		}
		if errors.Is(err, bus.ErrRefused) {
			return backoff.Permanent(err)
		}
		return err
	})
}

// settle waits until no output is owed, as none may be when a call is checked.
func (s *session) settle(ctx context.Context) error {
	s.mu.Lock()
	debts := slices.Collect(maps.Keys(s.owed))
	s.mu.Unlock()
	return s.await(ctx, debts)
}

// release returns nil once the planner may see an output.
func (s *session) release(debts []*debt) error {
	for _, d := range debts {
		if !d.decisive {
			continue
		}
		if err := s.await(s.guard.ctx, []*debt{d}); err != nil {
			return err
		} else if d.err != nil {
			return d.err
		}
	}
	return nil
}

func (s *session) await(ctx context.Context, debts []*debt) error {
	if len(debts) == 0 {
		return nil
	}
	// The margin lets a try that began just now end, and give its cause.
	ctx, cancel := context.WithTimeout(ctx, s.guard.Timeout+100*time.Millisecond)
	defer cancel()
	for _, d := range debts {
		select {
		case <-d.done:
		case <-ctx.Done():
			if cause := d.cause.Load(); cause != nil && *cause != nil {
				return *cause
			}
			return fmt.Errorf("%w: an output is still to be recorded", bus.ErrUnavailable)
		}
	}
	return nil
}
