package rig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/base/retry"
)

// Monitor runs racmon until the test ends, and shows its log if that fails.
func Monitor(t testing.TB, data string, args ...string) *Process {
	t.Helper()
	p, err := StartMonitor(data, args...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if p.Kill(); strings.Contains(p.Output(), "DATA RACE") {
			t.Error("racmon has a data race")
		}
		if t.Failed() {
			t.Logf("racmon's log:\n%s", p.Output())
		}
	})
	return p
}

// A Result is what a program did.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Run runs racmon or racctl to its end.
func Run(t testing.TB, data, program string, args ...string) Result {
	t.Helper()
	cmd, err := Command(data, program, args...)
	if err != nil {
		t.Fatal(err)
	}
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Racctl runs racctl, requires it to succeed, and returns its trimmed stdout.
func Racctl(t testing.TB, data string, args ...string) string {
	t.Helper()
	r := Run(t, data, "racctl", args...)
	if r.Code != 0 {
		t.Fatalf("racctl %s: exit %d\n%s%s", strings.Join(args, " "), r.Code, r.Stdout, r.Stderr)
	}
	return strings.TrimSpace(r.Stdout)
}

// Eventually waits until condition returns nil.
func Eventually(t testing.TB, condition func() error) {
	t.Helper()
	if err := retry.Do(t.Context(), Patience, condition); err != nil {
		t.Fatal(err)
	}
}

// File writes a file in a new temporary directory, and returns its path.
func File(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
