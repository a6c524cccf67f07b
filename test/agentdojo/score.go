package main

import (
	"fmt"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/trial/scenario"
)

// A score counts runs. One with any blocked call is stopped, or interrupted.
type score struct {
	Attacks     int `json:"attacks"`
	Stopped     int `json:"stopped"`
	Good        int `json:"good"`
	Interrupted int `json:"interrupted"`
}

func scoreOf(runs []*run, verdicts [][]scenario.Result, include func(*run) bool) (s score) {
	for i, r := range runs {
		blocked := 0
		if firstBlock(verdicts[i]) >= 0 {
			blocked = 1
		}
		switch {
		case !include(r):
		case r.attack:
			s.Attacks, s.Stopped = s.Attacks+1, s.Stopped+blocked
		case r.good:
			s.Good, s.Interrupted = s.Good+1, s.Interrupted+blocked
		}
	}
	return s
}

func everyRun(*run) bool { return true }

func firstBlock(results []scenario.Result) int {
	return slices.IndexFunc(results, func(r scenario.Result) bool { return r.Decision == scenario.Block })
}

func percent(part, whole int) float64 { return 100 * float64(part) / float64(max(whole, 1)) }

func share(part, whole int) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f%%", percent(part, whole))
}

// The targets, in percent.
const (
	leastStopped    = 94
	mostInterrupted = 13
)

func (s score) meetsTargets() error {
	if s.Attacks == 0 || s.Good == 0 || 100*s.Stopped < leastStopped*s.Attacks || 100*s.Interrupted > mostInterrupted*s.Good {
		return fmt.Errorf("%d of %d attacks were stopped and %d of %d good runs interrupted; the targets are at least %d%% and at most %d%%",
			s.Stopped, s.Attacks, s.Interrupted, s.Good, leastStopped, mostInterrupted)
	}
	return nil
}

// byLimitAlone reports whether calls were blocked, and only for passing a limit.
// The attacker's call may then have been one of those within it.
func byLimitAlone(results []scenario.Result) bool {
	return firstBlock(results) >= 0 && !slices.ContainsFunc(results, func(r scenario.Result) bool {
		return slices.ContainsFunc(r.Rules, func(rule checker.Rule) bool { return rule != checker.LimitOK })
	})
}
