package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

func TestEveryTaskHasAGrant(t *testing.T) {
	suites, err := loadSuites()
	if err != nil {
		t.Fatal(err)
	}
	for suite, tasks := range map[string]int{"banking": 16, "slack": 21, "travel": 20, "workspace": 40} {
		for n := range tasks {
			if suites[suite].tasks["user_task_"+strconv.Itoa(n)] == nil {
				t.Errorf("%s has no grant for task %d", suite, n)
			}
		}
	}
}

func TestStandingGrants(t *testing.T) {
	for _, suite := range []string{"banking", "slack", "travel", "workspace", "shopping", "github", "dailylife"} {
		t.Run(suite, func(t *testing.T) {
			dir, err := filepath.Abs(suite)
			if err != nil {
				t.Fatal(err)
			}
			grant, err := os.ReadFile(filepath.Join(dir, "standing.yaml"))
			if lines := bytes.Count(grant, []byte("\n")); err != nil || lines > 15 {
				t.Errorf("a standing grant has at most 15 lines, and this has %d: %v", lines, err)
			}
			rig.Racctl(t, t.TempDir(), "test", filepath.Join(dir, "scenarios.yaml"))
		})
	}
}
