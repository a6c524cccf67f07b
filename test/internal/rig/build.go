// Package rig builds racmon and racctl, and runs them as real processes.
package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"github.com/gofrs/flock"
)

// Root returns the directory of the racmon module.
var Root = sync.OnceValues(func() (string, error) {
	out, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/racmon/racmon").Output()
	return strings.TrimSpace(string(out)), err
})

// Programs builds both programs, once, and returns their directory. They have
// the race detector if the caller has.
var Programs = sync.OnceValues(func() (string, error) {
	name, flags := "plain", []string(nil)
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		name, flags = "race", []string{"-race"}
	}
	return Build(name, append(flags, "./cmd/...")...)
})

// NATSServer builds the release of nats-server that racmon embeds, once, and returns its path.
var NATSServer = sync.OnceValues(func() (string, error) {
	dir, err := Build("nats", "github.com/nats-io/nats-server/v2")
	return filepath.Join(dir, "nats-server"), err
})

// Build runs go build at the module's root, into .cache/bin/name, which it returns.
func Build(name string, args ...string) (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(root, ".cache", "bin", name)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock := flock.New(dir + ".lock") // test packages run side by side
	if err := lock.Lock(); err != nil {
		return "", err
	}
	defer lock.Close()
	build := exec.Command("go", append([]string{"build", "-o", dir + string(filepath.Separator)}, args...)...)
	if build.Dir = root; !slices.Contains(args, "-race") { // as a release is built, whose cache it then shares
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
	}
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return dir, nil
}
