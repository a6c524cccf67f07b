package cli

import (
	"cmp"
	"context"
	"time"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/version"
	"github.com/racmon/racmon/internal/cli/autostart"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/exchange"
	"github.com/racmon/racmon/internal/transport/wire"
)

// versionTimeout is short, since a monitor that does not answer is another matter.
const versionTimeout = time.Second

// olderNotice names a monitor of an earlier release, and says what to do about it.
func (a *app) olderNotice(theirs string) string {
	next := "end it with racctl stop, or restart its service"
	if a.serverURL() != "" {
		next = "upgrade it"
	}
	return "the monitor is older (" + versionText(theirs) + ") than this racctl (" + version.String() + "), and may refuse what is new; " + next
}

func versionText(said string) string { return cmp.Or(safetext.Short(said), "the first release") }

// replaceOlder ends a local monitor of an earlier release, so that ours is started
// next. If it may not, it names that monitor.
func (l *link) replaceOlder(role accounts.Role) {
	theirs, older := l.monitorVersion(role)
	if !older {
		return
	}
	if dir, err := l.app.dir(); err == nil && !l.noStart && l.app.serverURL() == "" {
		pid, err := autostart.StopOlder(l.ctx, dir, func() bool {
			_, older := l.monitorVersion(role)
			return older
		})
		if err != nil {
			l.notef("replacing the monitor: %v", err)
		} else if pid != 0 {
			l.notef("stopped process %d, an older monitor (%s)", pid, versionText(theirs))
			return
		}
	}
	if theirs, older = l.monitorVersion(role); older { // another guard may have replaced it
		l.notef("%s", l.app.olderNotice(theirs))
	}
}

// monitorVersion reports older only if a monitor has answered.
func (l *link) monitorVersion(role accounts.Role) (theirs string, older bool) {
	config, err := l.app.config()
	_, who, unknown := l.app.identity(role)
	if err != nil || unknown != nil {
		return "", false
	}
	conn, err := connect.Dial(config.URL, who.Credentials, config.Options...)
	if err != nil {
		return "", false
	}
	x, err := exchange.New(conn, wire.Sender{Role: wire.Role(role), Name: who.Name}, versionTimeout)
	if err != nil {
		return "", false
	}
	defer x.Close()
	reply, err := x.Do(l.ctx, ident.New(), "ping", &wire.Request{Op: wire.Ping})
	if err != nil {
		return "", false
	}
	return reply.Version, autostart.IsOlder(reply.Version)
}

// monitorProcess returns the id of the local monitor's process, or 0 if that is not known.
func (a *app) monitorProcess(said int) int {
	dir, err := a.dir()
	if err != nil || a.serverURL() != "" {
		return said
	}
	pid, _ := autostart.Process(dir, said) // it may be another user's
	return cmp.Or(pid, said)
}

// saidProcess asks the monitor for its process, for the systems that cannot tell.
func (a *app) saidProcess(ctx context.Context) int {
	a.timeout = cmp.Or(a.timeout, versionTimeout)
	if _, reply, _ := a.ping(ctx); reply != nil {
		return reply.PID
	}
	return 0
}
