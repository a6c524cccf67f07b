package cli

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/racmon/racmon/internal/base/progress"
)

// meter shows the progress of long work on stderr: a running line on a terminal,
// and elsewhere a line every ten seconds. done ends that.
func (a *app) meter() (m *progress.Meter, done func()) {
	m = new(progress.Meter)
	if f, ok := a.stderr.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return m, m.Show(10*time.Second, func(text string) { _, _ = fmt.Fprintln(a.stderr, "racctl:", text) })
	}
	// The cursor goes back to the start, so that other output overwrites this.
	stop := m.Show(250*time.Millisecond, func(text string) { _, _ = fmt.Fprintf(a.stderr, "\x1b[K%s\r", text) })
	return m, func() { stop(); _, _ = fmt.Fprint(a.stderr, "\x1b[K") }
}

// progress is a meter for work that has one phase. total may be 0 for unknown.
func (a *app) progress(noun string, total int) (tick, done func()) {
	m, done := a.meter()
	m.Begin(noun, total)
	return m.Tick, done
}
