package cli

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

// progress shows a running count on stderr, if that is a terminal and the work
// takes a while. total may be 0 for unknown. done wipes the line.
func (a *app) progress(noun string, total int) (tick, done func()) {
	f, ok := a.stderr.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return func() {}, func() {}
	}
	var count atomic.Int64
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(250 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-stop:
				_, _ = fmt.Fprint(f, "\x1b[K")
				return
			case <-ticker.C:
			}
			of := ""
			if total > 0 {
				of = fmt.Sprintf(" of %d", total)
			}
			// The cursor goes back to the start, so that other output overwrites this.
			_, _ = fmt.Fprintf(f, "\x1b[K%d%s %s\r", count.Load(), of, noun)
		}
	}()
	return func() { count.Add(1) }, func() { close(stop); <-stopped }
}

// counted calls tick for each element of a sequence.
func counted[T any](items func(func(T, error) bool), tick func()) func(func(T, error) bool) {
	return func(yield func(T, error) bool) {
		for item, err := range items {
			if tick(); !yield(item, err) {
				return
			}
		}
	}
}
