// Score plays the TraceBench reconstruction through racmon and under the
// baselines. It fails on any miss, needless block or block by another rule, and
// if the suite would not notice the loss of a rule.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/racmon/racmon/test/internal/evaluation"
	"github.com/racmon/racmon/test/tracebench"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Stdout)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "tracebench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, w io.Writer) error {
	cases, err := tracebench.Generate()
	if err != nil {
		return err
	}
	comparison, err := evaluation.Compare(ctx, tracebench.Scenarios(cases))
	if err != nil {
		return err
	}
	return report(w, cases, comparison)
}
