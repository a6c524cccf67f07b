// Package datadir knows the layout of racmon's data directory:
//
//	lock                        held by the running monitor
//	address                     the embedded server's URL, while it runs
//	credentials/ROLE.NAME.nk    an nkey seed for each user
//	credentials/ROLE.NAME.creds the same user, for a server in operator mode
//	credentials/signing.key     signs checkpoints
//	jwt/                        the keys and JWTs of that mode's accounts
//	consoles/MONITOR            the link to a running monitor's console
//	ledgers/                    what is remembered of the ledgers that have been used from here
//	logins/                     the tokens for remote MCP servers
//	racmon.log, start.lock      of a monitor that a guard has started
//	store/                      the embedded server's JetStream files
//
// Only its owner can read it, and whoever can read it holds every right.
package datadir

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/gofrs/flock"
)

// A Dir is the absolute path of a data directory, which may not exist yet.
type Dir string

// Find returns the directory given, else $RAC_DATA, else the one in the
// user's state directory.
func Find(given string) (Dir, error) {
	path := cmp.Or(given, os.Getenv("RAC_DATA"))
	if path == "" {
		state, err := stateDir()
		if err != nil {
			return "", fmt.Errorf("finding the data directory: %w; set RAC_DATA or pass --data", err)
		}
		path = filepath.Join(state, "racmon")
	}
	// No shell stands between a client's configuration and us, to expand it.
	if rest, ok := strings.CutPrefix(filepath.ToSlash(path), "~"); ok {
		home, err := os.UserHomeDir()
		if err != nil || rest != "" && rest[0] != '/' {
			return "", fmt.Errorf("the data directory %q starts with a ~ that cannot be expanded; write its whole path", path)
		}
		path = home + rest
	}
	path, err := filepath.Abs(path)
	return Dir(path), err
}

func stateDir() (string, error) {
	if state := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(state) {
		return state, nil
	}
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // %LocalAppData%, which does not roam
	case "darwin":
		return os.UserConfigDir()
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "state"), err
}

// Path returns the path of something in the directory.
func (d Dir) Path(name string) string { return filepath.Join(string(d), filepath.FromSlash(name)) }

// ErrLocked means that a monitor is running on the directory.
var ErrLocked = errors.New("another racmon is using the data directory")

// Lock creates the directory and takes it for this process, until unlock is
// called or the process ends.
func (d Dir) Lock() (unlock func(), err error) {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(d.Path("lock"))
	if locked, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, fmt.Errorf("%w %s; use that one, or pass another --data", ErrLocked, d)
	}
	return func() { _ = lock.Unlock() }, nil // the process's end unlocks it too
}

// Read returns the trimmed text of a file, or "" if there is no such file.
func (d Dir) Read(name string) (string, error) {
	text, err := os.ReadFile(d.Path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return strings.TrimSpace(string(text)), err
}

// Write replaces a file with one line of text, atomically and with mode 0600.
func (d Dir) Write(name, text string) error { return d.place(name, text, os.Rename) }

// Create is [Dir.Write], but fails with [fs.ErrExist] if the file exists.
func (d Dir) Create(name, text string) error { return d.place(name, text, os.Link) }

func (d Dir) place(name, text string, move func(from, to string) error) error {
	path := d.Path(name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(text + "\n")
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return move(f.Name(), path)
}

// AddressFile holds the embedded server's URL while it runs.
const AddressFile = "address"

// Address returns the embedded server's URL, or an error if none has written one.
func (d Dir) Address() (string, error) {
	url, err := d.Read(AddressFile)
	if err == nil && url == "" {
		err = fmt.Errorf("none is running on %s", d)
	}
	return url, err
}
