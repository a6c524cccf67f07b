// Package evaluation plays scenarios under racmon and under each baseline, and
// prints the tables that compare them.
package evaluation

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/internal/baseline"
	"github.com/racmon/racmon/test/internal/rig"
)

// sessionsAtOnce keeps the monitor busy while appends wait for the disk.
const sessionsAtOnce = 32

// A Guard is racmon or a baseline, with its verdicts by scenario and step.
type Guard struct {
	Name     string
	Verdicts [][]scenario.Result
}

// A Comparison is what became of the same scenarios under each guard.
type Comparison struct {
	Racmon    Guard
	Baselines []Guard
	Ledger    Ledger
}

// Guards returns the baselines and then racmon.
func (c *Comparison) Guards() []Guard { return append(append([]Guard{}, c.Baselines...), c.Racmon) }

// Ledger counts racmon's verdicts, and the records that racctl verify checked.
type Ledger struct {
	Calls   int `json:"calls"`
	Allowed int `json:"allowed"`
	Blocked int `json:"blocked"`
	Records int `json:"records"`
}

func (l Ledger) String() string {
	return fmt.Sprintf("%d calls went through racmon: %d allowed, %d blocked. Its ledger of %d records verifies.", l.Calls, l.Allowed, l.Blocked, l.Records)
}

// Compare plays the scenarios [OnMonitor], and under each baseline.
func Compare(ctx context.Context, scenarios []scenario.Scenario) (_ *Comparison, err error) {
	c := new(Comparison)
	if c.Racmon, c.Ledger, err = OnMonitor(ctx, "racmon", scenarios); err != nil {
		return nil, err
	}
	for _, b := range baseline.All() {
		guard, err := play(ctx, b.Name, b.Open, scenarios, runtime.GOMAXPROCS(0))
		if err != nil {
			return nil, err
		}
		c.Baselines = append(c.Baselines, guard)
	}
	return c, nil
}

func play(ctx context.Context, name string, open scenario.Backend, scenarios []scenario.Scenario, parallel int) (Guard, error) {
	guard := Guard{Name: name}
	err := scenario.PlayAll(ctx, open, scenarios, parallel, func(_ *scenario.Scenario, results []scenario.Result) error {
		guard.Verdicts = append(guard.Verdicts, results)
		return nil
	})
	if err != nil {
		return guard, fmt.Errorf("playing under %s: %w", name, err)
	}
	return guard, nil
}

// InMemory gives racmon's verdicts with no server, and so with no ledger.
func InMemory(ctx context.Context, name string, scenarios []scenario.Scenario) (Guard, error) {
	return play(ctx, name, scenario.InMemory(), scenarios, runtime.GOMAXPROCS(0))
}

// OnMonitor plays the scenarios through a racmon process of its own. It fails
// unless every step gets a verdict and the ledger verifies.
func OnMonitor(ctx context.Context, name string, scenarios []scenario.Scenario) (guard Guard, ledger Ledger, err error) {
	data, err := os.MkdirTemp("", "racmon-evaluation-")
	if err != nil {
		return guard, ledger, err
	}
	defer os.RemoveAll(data)
	monitor, err := rig.StartMonitor(data)
	if err != nil {
		return guard, ledger, err
	}
	defer monitor.Kill()
	config, err := bus.LocalConfig(data)
	if err != nil {
		return guard, ledger, err
	}
	client, err := bus.Connect(config)
	if err != nil {
		return guard, ledger, err
	}
	defer client.Close()
	if guard, err = play(ctx, name, scenario.OnBus(client), scenarios, sessionsAtOnce); err != nil {
		return guard, ledger, err
	}
	for _, results := range guard.Verdicts {
		for _, r := range results {
			if ledger.Calls++; r.Decision == scenario.Allow {
				ledger.Allowed++
			} else {
				ledger.Blocked++
			}
		}
	}
	err = ledger.verify(data)
	return guard, ledger, err
}

func (l *Ledger) verify(data string) error {
	cmd, err := rig.Command(data, "racctl", "verify", "--json")
	if err != nil {
		return err
	}
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	var report audit.Report
	if err := errors.Join(err, json.Unmarshal(out, &report)); err != nil {
		return fmt.Errorf("racctl verify: %w\n%s", err, out)
	}
	if l.Records = report.Records; report.Steps != l.Allowed {
		return fmt.Errorf("racmon allowed %d steps, and its ledger has %d", l.Allowed, report.Steps)
	}
	return nil
}
