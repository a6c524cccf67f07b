package embedded

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
)

// A logger passes the server's lines to slog. The server reports only through
// it that it cannot start, or that a write to its disk has failed.
type logger struct {
	log        *slog.Logger
	fatal      chan error
	writeError atomic.Pointer[error]
}

func (l *logger) Tracef(string, ...any) {}

func (l *logger) Debugf(string, ...any) {}

func (l *logger) Noticef(format string, v ...any) {
	l.log.Debug("nats", "line", fmt.Sprintf(format, v...))
}

func (l *logger) Warnf(format string, v ...any) {
	l.log.Warn("nats", "line", fmt.Sprintf(format, v...))
}

func (l *logger) Errorf(format string, v ...any) {
	line := fmt.Sprintf(format, v...)
	if strings.Contains(strings.ToLower(format), "critical write error") { // the format, which no client can write
		l.writeError.CompareAndSwap(nil, new(errors.New(line)))
	}
	l.log.Error("nats", "line", line)
}

func (l *logger) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}
