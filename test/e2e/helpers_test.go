package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

// exits runs racctl or racmon, requires an exit code and texts in what it prints,
// and returns its stdout.
func exits(t *testing.T, data string, code int, command []string, texts ...string) string {
	t.Helper()
	r := rig.Run(t, data, command[0], command[1:]...)
	for _, text := range append(texts, "") {
		if r.Code != code || !strings.Contains(r.Stdout+r.Stderr, text) {
			t.Fatalf("%s: want exit %d and %q, got %d:\n%.3000s%s", strings.Join(command, " "), code, text, r.Code, r.Stdout, r.Stderr)
		}
	}
	return r.Stdout
}

func racctl(args ...string) []string { return append([]string{"racctl"}, args...) }
func racmon(args ...string) []string { return append([]string{"racmon"}, args...) }

// saved returns a file with what racctl prints.
func saved(t *testing.T, data string, args ...string) string {
	t.Helper()
	return rig.File(t, args[0], exits(t, data, 0, racctl(args...)))
}

func stop(t *testing.T, p *rig.Process) {
	t.Helper()
	if p.Signal(syscall.SIGTERM); p.Wait() != 0 {
		t.Fatalf("it did not stop cleanly:\n%s", p.Output())
	}
}

// openFor opens a session of the narrowing grant, with an id and a subject.
func openFor(t *testing.T, client *bus.Client, id, subject string) *bus.Session {
	t.Helper()
	session, err := client.OpenWith(t.Context(), policy(t, strings.Replace(narrowing, "subject: alice", "subject: "+subject, 1)), bus.OpenOptions{ID: id})
	must(t, err)
	return session
}

// work makes so many steps with their outputs, and a block, which all name the session.
func work(t *testing.T, session *bus.Session, steps int) *bus.Session {
	t.Helper()
	for i := range steps {
		_, err := allowed(t, session, read(fmt.Sprintf("/work/of-%s/%d", session.ID(), i))).Record(t.Context(), checker.Output{Text: "text"})
		must(t, err)
	}
	blocked(t, session, read("/etc/of-"+session.ID()), checker.ResourceOK)
	return session
}

// flip changes one bit in a stream's files, at an offset from the last place that has the text.
func flip(t *testing.T, store, stream, text string, offset int) {
	t.Helper()
	for _, file := range slices.Backward(topology.Blocks(store, stream)) {
		block, err := os.ReadFile(file)
		must(t, err)
		if i := bytes.LastIndex(block, []byte(text)); i >= 0 {
			block[i+offset] ^= 1
			must(t, os.WriteFile(file, block, 0o600))
			return
		}
	}
	t.Fatalf("%s does not have %q", stream, text)
}

// onDisk returns the files under a folder that have the text, and the size of all.
func onDisk(t *testing.T, folder, text string) (files []string, size int) {
	t.Helper()
	must(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return nil //nolint:nilerr // the server has just deleted it
		}
		content, _ := os.ReadFile(path) // likewise
		if size += len(content); bytes.Contains(content, []byte(text)) {
			files = append(files, path)
		}
		return nil
	}))
	return files, size
}

// leavesTheDisk waits, since a server deletes a stream's files in the background.
func leavesTheDisk(t *testing.T, folder, text string) {
	t.Helper()
	rig.Eventually(t, func() error {
		if files, _ := onDisk(t, folder, text); files != nil {
			return fmt.Errorf("%s is still in %s", text, files)
		}
		return nil
	})
}

func store(data string) string { return filepath.Join(data, "store") }

func streamDir(data, stream string) string {
	return filepath.Join(store(data), "jetstream", "RAC", "streams", stream)
}

func replaceDir(t *testing.T, dir, with string) {
	t.Helper()
	must(t, os.RemoveAll(dir))
	must(t, os.CopyFS(dir, os.DirFS(with)))
}

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	copied := t.TempDir()
	replaceDir(t, copied, dir)
	return copied
}
