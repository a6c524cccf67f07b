// Package autostart starts the local monitor when none is running.
package autostart

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/gofrs/flock"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/internal/transport/wire"
)

const patience = 45 * time.Second

// LogFile is where, in the data directory, a monitor started here writes.
const LogFile = "racmon.log"

// Ensure returns once ping succeeds, and starts racmon on dir if that takes
// one. It returns the id of the process that it started, or 0. That process
// outlives ours, and holds none of our files.
func Ensure(ctx context.Context, dir datadir.Dir, ping func(context.Context) error) (pid int, err error) {
	if err := ping(ctx); !isAbsent(err) {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return 0, err
	}
	turn, err := takeTurn(ctx, dir)
	if err != nil {
		return 0, err
	}
	defer turn.Close()
	var m *monitor
	err = retry.Do(ctx, 0, func() error {
		unanswered := ping(ctx)
		if unanswered == nil {
			return nil
		}
		if _, answered := errors.AsType[*wire.Error](unanswered); answered || m != nil && !m.ended() {
			return unanswered
		}
		// If one that was started by hand holds the directory, it may be starting or stopping.
		if m != nil && !strings.Contains(m.lastWords(), datadir.ErrLocked.Error()) {
			return backoff.Permanent(fmt.Errorf("%w: racmon did not start: %s", bus.ErrUnavailable, m.lastWords()))
		}
		if m, err = start(dir); err != nil {
			return backoff.Permanent(fmt.Errorf("%w: %w", bus.ErrUnavailable, err))
		}
		return unanswered
	})
	if m != nil && !m.ended() {
		pid = m.pid
	}
	return pid, err
}

// takeTurn lets one of several guards start the monitor. The rest then find it.
func takeTurn(ctx context.Context, dir datadir.Dir) (*flock.Flock, error) {
	turn := flock.New(dir.Path("start.lock"))
	if _, err := turn.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return nil, fmt.Errorf("%w: waiting for another guard to start it: %w", bus.ErrUnavailable, err)
	}
	return turn, nil
}

// isAbsent tells no monitor from one that has said why it cannot serve.
func isAbsent(err error) bool {
	_, answered := errors.AsType[*wire.Error](err)
	return errors.Is(err, bus.ErrUnavailable) && !answered
}

type monitor struct {
	pid    int
	exited chan struct{}
	log    string
	from   int64 // where its part of the log starts
}

func start(dir datadir.Dir) (*monitor, error) {
	program, err := Program()
	if err != nil {
		return nil, err
	}
	m := &monitor{exited: make(chan struct{}), log: dir.Path(LogFile)}
	log, err := os.OpenFile(m.log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	if m.from, err = log.Seek(0, io.SeekEnd); err != nil {
		return nil, err
	}
	cmd := exec.Command(program, "--data", string(dir))
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = string(dir), environment(), log, log
	detach(cmd)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	m.pid = cmd.Process.Pid
	go func() {
		_ = cmd.Wait() // its log says why
		close(m.exited)
	}()
	return m, nil
}

// environment leaves out all that a monitor has no use for. A guard's own is
// its server's, secrets included, and the monitor outlives both.
func environment() []string {
	kept := []string{}
	for _, name := range []string{
		"PATH", "HOME", "TMPDIR", "TZ", "LANG", "GOMEMLIMIT", "GOGC", "GOMAXPROCS", "GODEBUG", "GORACE", "GOTRACEBACK",
		"SYSTEMROOT", "USERPROFILE", "LOCALAPPDATA", "TEMP", "XDG_STATE_HOME",
	} {
		if value, set := os.LookupEnv(name); set {
			kept = append(kept, name+"="+value)
		}
	}
	return kept
}

// Program returns the racmon that would be started. It prefers the one that came with this program.
func Program() (string, error) {
	var places []string
	if self, err := os.Executable(); err == nil {
		places = append(places, filepath.Join(filepath.Dir(self), "racmon"))
	}
	for _, place := range append(places, "racmon") {
		if program, err := exec.LookPath(place); err == nil {
			return filepath.Abs(program)
		}
	}
	return "", errors.New("racmon is neither beside racctl nor on PATH, so it cannot be started")
}

func (m *monitor) ended() bool {
	select {
	case <-m.exited:
		return true
	default:
		return false
	}
}

func (m *monitor) lastWords() string {
	text, _ := os.ReadFile(m.log)
	written := strings.TrimSpace(string(text[min(int(m.from), len(text)):]))
	return safetext.Clip(written[strings.LastIndexByte(written, '\n')+1:], 1000) + " (see " + m.log + ")"
}
