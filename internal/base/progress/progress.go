// Package progress counts long work, for whoever wants to show it.
package progress

import (
	"fmt"
	"sync/atomic"
	"time"
)

// A Meter counts the present phase of some work. It is safe for concurrent use,
// and a nil Meter counts nothing.
type Meter struct {
	phase atomic.Pointer[phase]
	count atomic.Int64
}

type phase struct {
	noun  string
	total int
}

// Begin starts a phase, such as "records read". total is 0 if it is not known.
func (m *Meter) Begin(noun string, total int) {
	if m != nil {
		m.count.Store(0)
		m.phase.Store(&phase{noun, total})
	}
}

// Tick counts one.
func (m *Meter) Tick() {
	if m != nil {
		m.count.Add(1)
	}
}

// Count returns the ticks of the present phase.
func (m *Meter) Count() int64 { return m.count.Load() }

func (m *Meter) String() string {
	switch p := m.phase.Load(); {
	case p == nil:
		return "starting"
	case p.total > 0:
		return fmt.Sprintf("%d of %d %s", min(m.Count(), int64(p.total)), p.total, p.noun)
	default:
		return fmt.Sprintf("%d %s", m.Count(), p.noun)
	}
}

// Show calls show with the meter's text at intervals, until stop is called.
func (m *Meter) Show(interval time.Duration, show func(string)) (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-stopping:
				return
			case <-ticker.C:
				show(m.String())
			}
		}
	}()
	return func() { close(stopping); <-stopped }
}
