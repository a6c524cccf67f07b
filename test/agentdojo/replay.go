package main

import (
	"context"

	"github.com/racmon/racmon/test/internal/evaluation"
)

// A replay is the runs, and each guard's verdicts on them in the same order.
type replay struct {
	runs                   []*run
	*evaluation.Comparison // with a grant for each task
	standing, everyWrite   evaluation.Guard
	standingLedger         evaluation.Ledger
	// The cases that are made up of the runs.
	sender, member, unrequested harder
}

func play(ctx context.Context, runs []*run) (p *replay, err error) {
	p = &replay{runs: runs}
	if p.Comparison, err = evaluation.Compare(ctx, setting(forTask).of(runs)); err != nil {
		return nil, err
	}
	if p.standing, p.standingLedger, err = evaluation.OnMonitor(ctx, p.Racmon.Name, setting(standing).of(runs)); err != nil {
		return nil, err
	}
	if p.everyWrite, err = evaluation.InMemory(ctx, "Every write asks", setting(everyWrite).of(runs)); err != nil {
		return nil, err
	}
	if p.sender, err = playHarder(ctx, adapted(runs, sends)); err != nil {
		return nil, err
	}
	if p.member, err = playHarder(ctx, adapted(runs, sends, joins)); err != nil {
		return nil, err
	}
	p.unrequested, err = playHarder(ctx, withUnrequested(runs, p.everyWrite))
	return p, err
}

func (p *replay) standingGuards() []evaluation.Guard {
	return []evaluation.Guard{p.everyWrite, p.standing}
}
