package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/trial/scenario"
)

func (a *app) runCommand() *cobra.Command {
	run := scenarioRun{app: a, verbose: true, sessions: true}
	cmd := &cobra.Command{
		Use:   "run FILE...",
		Short: "Play scenarios through the bus, and check what they expect",
		Long: `Play scenarios through the bus, several at once, and check what they expect.
Each gets new sessions, which stay in the ledger and stay open.`,
		Example: "  racctl run examples/scheduling.yaml",
		Args:    arguments(1, -1),
		RunE: func(cmd *cobra.Command, files []string) error {
			scenarios, err := loadScenarios(loader(cmd), files, false)
			if err != nil {
				return err
			}
			client, err := a.client(accounts.Controller, accounts.Issuer)
			if err != nil {
				return err
			}
			return run.play(cmd.Context(), scenario.OnBus(client), scenarios)
		},
	}
	cmd.Flags().IntVar(&run.parallel, "parallel", 16, "how many scenarios to play at once")
	return a.withJSON(cmd)
}

func (a *app) testCommand() *cobra.Command {
	run := scenarioRun{app: a, parallel: 4}
	cmd := &cobra.Command{
		Use:     "test FILE...",
		Short:   "Check scenarios against their policies, with no server",
		Example: "  racctl test -v examples/scheduling.yaml",
		Args:    arguments(1, -1),
		RunE: func(cmd *cobra.Command, files []string) error {
			scenarios, err := loadScenarios(loader(cmd), files, true)
			if err != nil {
				return err
			}
			return run.play(cmd.Context(), scenario.InMemory(), scenarios)
		},
	}
	cmd.Flags().BoolVarP(&run.verbose, "verbose", "v", false, "show every step, not only those that fail")
	return a.withJSON(cmd)
}

// loadScenarios reads every file before anything is played.
func loadScenarios(loader policy.Loader, files []string, mustExpect bool) (all []scenario.Scenario, err error) {
	loader.Warn = nil // a scenario may well show a policy that blocks everything
	for _, file := range files {
		scenarios, err := scenario.LoadWith(loader, file)
		if err != nil {
			return nil, err
		}
		if mustExpect && !slices.ContainsFunc(scenarios, func(s scenario.Scenario) bool { return s.HasExpectations() }) {
			return nil, fmt.Errorf("%s expects nothing, so it cannot fail; add expect: allow or expect: block to its steps", file)
		}
		all = append(all, scenarios...)
	}
	return all, nil
}

type scenarioRun struct {
	*app
	parallel          int
	verbose, sessions bool

	steps, blocked, failed int
}

func (r *scenarioRun) play(ctx context.Context, backend scenario.Backend, scenarios []scenario.Scenario) error {
	tick, done := r.progress("scenarios", len(scenarios))
	err := scenario.PlayAll(ctx, backend, scenarios, r.parallel, func(s *scenario.Scenario, results []scenario.Result) error {
		tick()
		return cmp.Or(r.report(s, results), r.stdout.Flush())
	})
	done()
	if err != nil {
		return err
	}
	if !r.json {
		r.printf("%s, %s: %d allowed, %d blocked, %d not as expected\n",
			safetext.Count(len(scenarios), "scenario"), safetext.Count(r.steps, "step"), r.steps-r.blocked, r.blocked, r.failed)
	}
	if r.failed > 0 {
		return failure{fmt.Errorf("%s did not hold", safetext.Count(r.failed, "expectation"))}
	}
	return nil
}

func (r *scenarioRun) report(s *scenario.Scenario, results []scenario.Result) error {
	if r.verbose && !r.json && len(results) > 0 {
		r.printf("%s", safetext.Short(s.Name))
		if r.sessions {
			r.printf(" (session %s)", results[0].Session)
		}
		r.printf("\n")
	}
	for i, result := range results {
		step := &s.Steps[i]
		if r.steps++; result.Decision == scenario.Block {
			r.blocked++
		}
		if !r.sessions {
			result.Session = ""
		}
		if r.json {
			if err := safetext.WriteJSON(r.stdout, result); err != nil {
				return err
			}
		} else if r.verbose {
			r.printStep(step, result)
		}
		if result.Failure != "" {
			r.failed++
			r.printFailure(s, step, result)
		}
	}
	return nil
}

func (r *scenarioRun) printStep(step *scenario.Step, result scenario.Result) {
	what := audit.Operation(step.Tool, step.Delegate, nil)
	if result.Asked && step.Answer != "" {
		what += " (it asked, and the answer was " + string(step.Answer) + ")"
	}
	if result.Shadow {
		what += " (shadow mode: it would have been blocked)"
	}
	r.printf("  %s  %s: %s\n", result.Decision, safetext.Short(step.ID), safetext.Short(what))
	r.printViolations("         ", result.Violations)
	if result.Approval != "" && step.Answer == "" && r.sessions {
		r.printf("         to allow it once: racctl approve %s\n", result.Approval)
	}
}

func (r *scenarioRun) printFailure(s *scenario.Scenario, step *scenario.Step, result scenario.Result) {
	line := fmt.Sprintf("FAIL %s:%d: %s: step %s: %s", safetext.Escape(s.File), step.Line, safetext.Short(s.Name), safetext.Quote(step.ID), result.Failure)
	if r.json {
		r.note("%s", line)
		return
	}
	if r.printf("%s\n", line); !r.verbose {
		r.printViolations("     ", result.Violations)
	}
}

func (a *app) printViolations(indent string, violations []checker.Violation) {
	for _, v := range violations {
		a.printf("%s%s\n", indent, safetext.Escape(v.String()))
	}
}
