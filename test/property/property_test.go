package property

import (
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/test/internal/rig"
)

func TestAgreesWithTheSlowChecker(t *testing.T) {
	t.Parallel()
	const seeds = 400
	alone, played := map[checker.Rule]int{}, 0
	eachWorld(t, seeds, timed, func(w *world) {
		played++
		slow := slowChecker{manifest: w.manifest, grant: w.grant}
		for n := range movesPerSession {
			m := w.move(n)
			if m.says != "" {
				slow.requested = append(slow.requested, "mail:"+m.says)
			}
			want := slow.check(m)
			d, recorded := w.play(m)
			if got := failedRules(d.Violations); !slices.Equal(got, want) || d.Allowed != (want == nil) {
				w.fail("move %+v (keep %+v): got %v, the slow checker says %v", m, m.keep, d.Violations, want)
			}
			if d.Allowed {
				slow.history = append(slow.history, &slowStep{move: m})
				alone["none"]++
			} else if len(want) == 1 {
				alone[want[0]]++
			}
			for _, done := range recorded {
				slow.find(func(s *slowStep) bool { return s.id == done.id }).recorded = true
			}
		}
	})
	// Agreement means little unless each rule has at times decided a call by itself.
	if played == seeds && (len(alone) != 13 || alone["none"] < seeds*movesPerSession/10) {
		t.Errorf("the generator does not exercise every rule: %v", alone)
	}
}

// outsideBasis reports whether a call fails a rule that only the basis decides.
func outsideBasis(d *projection.Decision) bool {
	return slices.ContainsFunc(d.Violations, func(v checker.Violation) bool {
		return v.Rule == checker.ActionOK || v.Rule == checker.ResourceOK || v.Rule == checker.PurposeOK || v.Rule == checker.ConditionOK
	})
}

func TestABasisNeverWidens(t *testing.T) {
	t.Parallel()
	compared := 0
	eachWorld(t, 120, timed, func(w *world) {
		for n := range movesPerSession {
			m := w.move(n)
			m.late = false
			// What the move's own basis refuses…
			refused := slices.DeleteFunc(w.probes(n, 6), func(p move) bool {
				p.actor, p.inputs, p.forged = m.actor, m.inputs, m.forged
				return !outsideBasis(w.check(w.view, p))
			})
			d, _ := w.play(m)
			if !d.Allowed {
				continue
			}
			// …is refused to whoever inherits from it.
			for _, p := range refused {
				p.actor, p.inputs, p.forged = m.actor, []string{m.id}, false
				if m.delegate != "" {
					p.actor, p.inputs = m.delegate, nil
				}
				after := w.check(w.view, p)
				inherits := m.delegate != "" || w.grant.Lineage == checker.Context || len(after.Record.Step.Predecessors) == 1
				if compared++; inherits && !outsideBasis(after) {
					w.fail("after %+v, the basis admits %+v", m, p)
				}
			}
		}
	})
	if compared == 0 {
		t.Error("no probe was refused")
	}
}

func TestABlockChangesNoAuthority(t *testing.T) {
	t.Parallel()
	eachWorld(t, 100, timed, func(w *world) {
		// The twin is given the accepted records, and never sees a blocked call.
		twin := projection.New("s", nil)
		for n := range movesPerSession {
			probes := w.probes(n, 3)
			before := w.fingerprint(w.view, probes)
			m := w.move(n)
			m.says = ""
			if d, _ := w.play(m); !d.Allowed && !slices.Equal(before, w.fingerprint(w.view, probes)) {
				w.fail("move %d was blocked, and changed the projection", n)
			}
		}
		for _, stored := range w.stored {
			_, err := twin.Apply(stored)
			w.must(err)
		}
		if probes := w.probes(movesPerSession, 40); !slices.Equal(w.fingerprint(w.view, probes), w.fingerprint(twin, probes)) {
			w.fail("the projection differs from one that saw no blocked call")
		}
	})
}

// The world is the live projection. The same moves go through a real monitor,
// which forgets each session at once, so its verdicts come from the stream.
func TestAProjectionRebuiltFromTheStreamEqualsTheLiveOne(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	d, err := daemon.Start(t.Context(), daemon.Config{Dir: datadir.Dir(dir), Log: rig.Logger(t), NoFsync: true, Idle: time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	defer d.Stop()
	client := rig.Client(t, dir)

	eachWorld(t, 40, timeless, func(w *world) {
		ctx := w.t.Context()
		session, err := client.Open(ctx, w.policy)
		w.must(err)
		steps := map[string]*bus.Step{}
		for n := range movesPerSession {
			m := w.move(n)
			call := bus.Call{ID: m.id, Subject: m.subject, Actor: m.actor, Purpose: m.purpose, Facts: m.facts(), Inputs: w.inputs(m), LocalDeny: m.localDeny}
			if m.says != "" {
				w.must(session.AddRequest(ctx, "Write to "+m.says+"."))
			}
			switch {
			case m.narrows():
				err = session.Narrow(ctx, *m.keep, call)
			case m.delegate != "":
				steps[m.id], err = session.Delegate(ctx, m.delegate, m.keep, call)
			default:
				call.Tool, call.Args = m.tool, m.args()
				steps[m.id], err = session.Check(ctx, call)
			}
			live, recorded := w.play(m)
			block, blocked := errors.AsType[*bus.BlockedError](err)
			if live.Allowed != (err == nil) || !live.Allowed && (!blocked || !slices.Equal(block.Violations, live.Violations)) {
				w.fail("move %+v: the monitor says %v, the live projection %v", m, err, live.Violations)
			}
			for _, done := range recorded {
				_, err := steps[done.id].Record(ctx, done.output())
				w.must(err)
			}
		}
		rebuilt := projection.New(session.ID(), nil)
		for entry, err := range d.Ledger.Session(ctx, session.ID(), 0) {
			w.must(err)
			_, err = rebuilt.Apply(entry.Stored)
			w.must(err)
		}
		if got, want := rebuilt.Head().Position, w.view.Head().Position; got != want {
			w.fail("the stream has %d records, and the live projection %d", got, want)
		}
		for _, p := range w.probes(movesPerSession, 40) {
			got, want := w.check(rebuilt, p).Record.Step, w.check(w.view, p).Record.Step
			if !reflect.DeepEqual(got, want) {
				w.fail("rebuilt, the projection decides %+v; live, %+v", got, want)
			}
		}
	})
}
