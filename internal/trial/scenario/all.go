package scenario

import (
	"context"
	"sync"
)

// PlayAll plays up to parallel scenarios at once, and reports each one's
// results in the scenarios' order. It stops at the first error.
func PlayAll(ctx context.Context, open Backend, scenarios []Scenario, parallel int, report func(*Scenario, []Result) error) error {
	type played struct {
		results []Result
		err     error
	}
	var players sync.WaitGroup
	defer players.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	outcomes, next := make([]chan played, len(scenarios)), make(chan int, len(scenarios))
	for i := range scenarios {
		outcomes[i] = make(chan played, 1)
		next <- i
	}
	close(next)
	for range min(max(parallel, 1), len(scenarios)) {
		players.Go(func() {
			for i := range next {
				p := played{err: ctx.Err()}
				if p.err == nil {
					p.results, p.err = Play(ctx, open, &scenarios[i])
				}
				outcomes[i] <- p
			}
		})
	}
	for i := range scenarios {
		p := <-outcomes[i]
		if err := report(&scenarios[i], p.results); err != nil {
			return err
		}
		if p.err != nil {
			return p.err
		}
	}
	return nil
}
