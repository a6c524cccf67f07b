package datadir

import (
	"errors"
	"io/fs"
	"os"

	"github.com/gofrs/flock"

	"github.com/racmon/racmon/internal/base/ident"
)

// Several monitors may share a directory. consoles/MONITOR holds a link, and
// its monitor holds a lock on consoles/MONITOR.lock. A link whose lock is free
// was left by a monitor that was killed, and its port may now be anyone's.
const consoles = "consoles/"

// A Console is the link to one monitor's console. Its URL holds the token.
type Console struct {
	Monitor string `json:"monitor"`
	URL     string `json:"url"`
}

// PublishConsole lists a link until withdraw is called or the process ends.
func (d Dir) PublishConsole(link Console) (withdraw func(), err error) {
	if err := os.MkdirAll(d.Path(consoles), 0o700); err != nil {
		return nil, err
	}
	_, _ = d.Consoles() // only to clear away stale links
	lock := d.consoleLock(link.Monitor)
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	withdraw = func() { d.removeConsole(link.Monitor, lock) }
	if err := d.Write(consoles+link.Monitor, link.URL); err != nil {
		withdraw()
		return nil, err
	}
	return withdraw, nil
}

// Consoles returns the links of the consoles that are running, and removes the others.
func (d Dir) Consoles() (links []Console, err error) {
	entries, err := os.ReadDir(d.Path(consoles))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		monitor := entry.Name()
		if !ident.Valid(monitor) {
			continue
		}
		lock := d.consoleLock(monitor)
		if stale, err := lock.TryRLock(); err != nil {
			return nil, err
		} else if stale {
			d.removeConsole(monitor, lock)
		} else if url, err := d.Read(consoles + monitor); err != nil {
			return nil, err
		} else if url != "" {
			links = append(links, Console{monitor, url})
		}
	}
	return links, nil
}

func (d Dir) consoleLock(monitor string) *flock.Flock {
	return flock.New(d.Path(consoles + monitor + ".lock"))
}

// removeConsole does its best: a link that stays is found stale again.
func (d Dir) removeConsole(monitor string, lock *flock.Flock) {
	_ = os.Remove(d.Path(consoles + monitor))
	_ = lock.Unlock()
	_ = os.Remove(lock.Path())
}
