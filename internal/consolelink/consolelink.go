// Package consolelink keeps the links of running consoles in the data
// directory, which several monitors may share.
//
// consoles/MONITOR holds a link, and its monitor holds a lock on
// consoles/MONITOR.lock. A link whose lock is free was left by a monitor that
// was killed, and its port may now be anyone's.
package consolelink

import (
	"errors"
	"io/fs"
	"os"

	"github.com/gofrs/flock"

	"github.com/racmon/racmon/internal/datadir"
	"github.com/racmon/racmon/internal/token"
)

const folder = "consoles/"

// A Link leads to one monitor's console. Its URL holds the token.
type Link struct {
	Monitor string `json:"monitor"`
	URL     string `json:"url"`
}

// Publish lists a link until withdraw is called or the process ends.
func Publish(dir datadir.Dir, link Link) (withdraw func(), err error) {
	if err := os.MkdirAll(dir.Path(folder), 0o700); err != nil {
		return nil, err
	}
	_, _ = List(dir) // only to clear away stale links
	lock := lockOf(dir, link.Monitor)
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	withdraw = func() { remove(dir, link.Monitor, lock) }
	if err := dir.Write(folder+link.Monitor, link.URL); err != nil {
		withdraw()
		return nil, err
	}
	return withdraw, nil
}

// List returns the links of the consoles that are running, and removes the others.
func List(dir datadir.Dir) (links []Link, err error) {
	entries, err := os.ReadDir(dir.Path(folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		monitor := entry.Name()
		if !token.Valid(monitor) {
			continue
		}
		lock := lockOf(dir, monitor)
		if stale, err := lock.TryRLock(); err != nil {
			return nil, err
		} else if stale {
			remove(dir, monitor, lock)
		} else if url, err := dir.Read(folder + monitor); err != nil {
			return nil, err
		} else if url != "" {
			links = append(links, Link{monitor, url})
		}
	}
	return links, nil
}

func lockOf(dir datadir.Dir, monitor string) *flock.Flock {
	return flock.New(dir.Path(folder + monitor + ".lock"))
}

// remove does its best: a link that stays is found stale again.
func remove(dir datadir.Dir, monitor string, lock *flock.Flock) {
	_ = os.Remove(dir.Path(folder + monitor))
	_ = lock.Unlock()
	_ = os.Remove(lock.Path())
}
