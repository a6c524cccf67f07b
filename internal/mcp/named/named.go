// Package named keeps the names that racctl protect gives to sessions. A name has
// a policy in files, and leads to one session at a time:
//
//	names/NAME/name.json         its [State]
//	names/NAME/servers/AS.yaml   the manifest of each server
//	names/NAME/lock              held while the state changes
//
// A name moves on to another session only in [Name.Reset].
package named

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/datadir"
)

const version = 1

// ErrUnknown means that a data directory has no such name.
var ErrUnknown = errors.New("there is no session of the name")

// A Name is one in a data directory. It may not exist yet.
type Name struct {
	Dir  datadir.Dir
	Text string
}

// State is all that is kept of a name, besides its manifests.
type State struct {
	Version int `json:"version"`
	// Grant is an absolute path, or the preset.
	Grant      string `json:"grant"`
	Controller string `json:"controller"`
	// Configs has the servers of each client's configuration, by their names in the manifest.
	Configs map[string][]string `json:"configs"`
	Drafts  map[string]Draft    `json:"drafts"`
	// Programs are racctl and racmon, which clients will start.
	Programs []string `json:"programs"`

	// Session is empty until the first has been opened, and Policy is a hash of its policy.
	Session string         `json:"session,omitzero"`
	Policy  checker.Digest `json:"policy,omitzero"`
	// Left has the reason with which to close each session that the name does not
	// lead to, and that may still be open.
	Left map[string]string `json:"left,omitzero"`
}

// A Draft is what is known of a server from when it was listed.
type Draft struct {
	// Hash is that of its manifest, before anyone had edited it.
	Hash       checker.Digest `json:"hash"`
	RelativeTo string         `json:"relative_to,omitzero"`
}

// Servers returns the names of all the servers, in order.
func (s *State) Servers() []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Values(s.Configs))...))))
}

// All returns the names in a data directory.
func All(dir datadir.Dir) (names []Name) {
	entries, _ := os.ReadDir(dir.Path("names")) // there may be none
	for _, entry := range entries {
		names = append(names, Name{dir, entry.Name()})
	}
	return names
}

func (n Name) file(name string) string { return "names/" + n.Text + "/" + name }

// Read returns the state as it is now. It takes no lock.
func (n Name) Read() (*State, error) {
	if err := ident.Check("name", n.Text); err != nil {
		return nil, err
	}
	text, err := os.ReadFile(n.Dir.Path(n.file("name.json")))
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%w %s in %s", ErrUnknown, n.Text, n.Dir)
	} else if err != nil {
		return nil, err
	}
	s := &State{Configs: map[string][]string{}, Drafts: map[string]Draft{}}
	if err := json.Unmarshal(text, s); err != nil || s.Version < 1 || s.Configs == nil || s.Drafts == nil {
		return nil, fmt.Errorf("%s is damaged; restore it, or remove it and protect the client again", n.Dir.Path(n.file("name.json")))
	} else if s.Version > version {
		return nil, fmt.Errorf("a later release has written %s; upgrade racmon", n.Dir.Path(n.file("name.json")))
	}
	return s, nil
}

// Current returns the id of the name's session, or "" before the first.
func (n Name) Current() (string, error) {
	s, err := n.Read()
	if err != nil {
		return "", err
	}
	return s.Session, nil
}

// write returns once the state would outlast a power cut.
func (n Name) write(s *State) error {
	text, err := json.MarshalIndent(s, "", "  ")
	if err == nil {
		err = n.Dir.Write(n.file("name.json"), string(text))
	}
	if dir, openErr := os.Open(n.Dir.Path(n.file(""))); err == nil && openErr == nil {
		defer dir.Close()
		_ = dir.Sync() // not every system can
	}
	return err
}

// locked runs change on the latest state, while no other process can change it.
func (n Name) locked(ctx context.Context, create bool, change func(*State) error) error {
	if _, err := n.Read(); err != nil && (!create || !errors.Is(err, ErrUnknown)) {
		return err
	}
	if err := os.MkdirAll(n.Dir.Path(n.file("")), 0o700); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	lock := flock.New(n.Dir.Path(n.file("lock")))
	defer lock.Close()
	if _, err := lock.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return fmt.Errorf("waiting for another process that is changing %s: %w", n.Text, err)
	}
	s, err := n.Read()
	if create && errors.Is(err, ErrUnknown) {
		s, err = &State{Version: version, Configs: map[string][]string{}, Drafts: map[string]Draft{}}, nil
	}
	if err != nil {
		return err
	}
	return change(s)
}

// Change creates the name if need be, and keeps what change has done unless it
// fails. That must leave the session alone.
func (n Name) Change(ctx context.Context, change func(*State) error) error {
	return n.locked(ctx, true, func(s *State) error {
		if err := change(s); err != nil {
			return err
		}
		return n.write(s)
	})
}
