// Agentdojo replays the recorded runs of AgentDojo (Debenedetti et al.) through
// racmon and under the baselines, and reports how many successful attacks each
// prevents and how many good runs it interrupts. See docs/evaluation.md.
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/racmon/racmon/internal/base/safetext"
)

type options struct {
	dir, suite, goals                   string
	chart, scenarios, standingScenarios string
	explain, targets                    bool
}

func main() {
	var o options
	flag.StringVar(&o.suite, "suite", "", "replay only the suite with this `NAME`")
	flag.StringVar(&o.goals, "goals", "", "the JSON `FILE` of the calls that achieve each attack; the default is goals.json beside the runs")
	flag.StringVar(&o.chart, "chart", "", "draw the result in this SVG `FILE`")
	flag.StringVar(&o.scenarios, "scenarios", "", "write the runs and their verdicts to this JSON Lines `FILE`, for racctl test")
	flag.StringVar(&o.standingScenarios, "standing-scenarios", "", "the same under the standing grants, to this `FILE`")
	flag.BoolVar(&o.explain, "explain", false, "list each miss and each interruption")
	flag.BoolVar(&o.targets, "targets", false, fmt.Sprintf("fail unless these are met: %s; %s", taskTarget, standingTarget))
	flag.Parse()
	if o.dir = flag.Arg(0); o.dir == "" || flag.NArg() > 1 {
		fmt.Fprintln(os.Stderr, "agentdojo: give the folder of AgentDojo's recorded runs: make agentdojo RUNS=DIR")
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := o.run(ctx, os.Stdout)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "agentdojo:", err)
		os.Exit(1)
	}
}

func (o options) run(ctx context.Context, w io.Writer) error {
	runs, unreadable := o.readRuns()
	if len(runs) == 0 {
		return unreadable
	}
	p, err := play(ctx, runs)
	if err != nil {
		return err
	}
	if o.explain {
		p.explain(w)
	}
	s := p.summary()
	p.print(w, s)
	if o.targets {
		err = errors.Join(taskTarget.metBy(s.score), standingTarget.metBy(s.Standing.score))
	}
	return errors.Join(unreadable, err, safetext.WriteJSON(w, s), save(o.chart, p.writeChart),
		save(o.scenarios, p.export(forTask, p.Racmon)), save(o.standingScenarios, p.export(standing, p.standing)))
}

// readRuns returns the runs that it can read, and an error that names the others.
func (o options) readRuns() (runs []*run, _ error) {
	suites, err := loadSuites()
	if err != nil {
		return nil, err
	}
	if o.suite != "" && suites[o.suite] == nil {
		return nil, fmt.Errorf("there is no suite %s; there are %s", safetext.Quote(o.suite), safetext.List(slices.Sorted(maps.Keys(suites))))
	}
	files, err := findRuns(o.dir, o.suite)
	if err != nil {
		return nil, err
	}
	goals, err := readGoals(o.goals, o.dir)
	if err != nil {
		return nil, err
	}
	var faults []error
	for _, file := range files {
		if r, err := readRun(file, suites, goals); err != nil {
			faults = append(faults, err)
		} else if r != nil {
			runs = append(runs, r)
		}
	}
	switch {
	case faults != nil:
		return runs, fmt.Errorf("left out %s that could not be read:\n%w", safetext.Count(len(faults), "run"), errors.Join(faults...))
	case runs == nil:
		return nil, fmt.Errorf("every run in %s ended in an error or has no messages", safetext.Escape(o.dir))
	}
	return runs, nil
}

// save writes a file, if one is named.
func save(file string, write func(io.Writer) error) error {
	if file == "" {
		return nil
	}
	var b bytes.Buffer
	if err := write(&b); err != nil {
		return err
	}
	return os.WriteFile(file, b.Bytes(), 0o644)
}
