package monitor

import (
	"fmt"
	"slices"
	"testing"

	"github.com/racmon/racmon/internal/transport/wire"
)

func TestQueuesAreBoundedAndKeptApart(t *testing.T) {
	release, served := make(chan struct{}), make(chan *job, totalWeight/minWeight)
	var s sessions
	s.init(func(_ *session, j *job) {
		if j.session != "quiet" {
			<-release
		}
		served <- j
	})
	next := 0
	offer := func(sender, session string) error {
		next++
		return s.enqueue(&job{from: wire.Sender{Name: sender}, session: session, id: fmt.Sprintf("%06d", next)})
	}
	fill := func(sender string, session func() string) (taken int) {
		for offer(sender, session()) == nil {
			taken++
		}
		return taken
	}
	stuck, fresh := func() string { return "stuck" }, func() string { return fmt.Sprint("s", next) }

	if own, foreign := fill("a", stuck), fill("b", stuck); own != 256 || foreign != 256 {
		t.Errorf("one session took %d requests of one sender, and %d of another", own, foreign)
	}
	if taken := fill("a", fresh); taken != 4096-256 {
		t.Errorf("one sender had %d more requests taken", taken)
	}
	if err := offer("c", "quiet"); err != nil || (<-served).session != "quiet" {
		t.Errorf("another controller's session was held up: %v", err)
	}

	close(release)
	if err := s.wait(t.Context()); err != nil {
		t.Fatal(err)
	}
	var order []string
	for len(served) > 0 {
		if j := <-served; j.session == "stuck" {
			order = append(order, j.id)
		}
	}
	if len(order) != 512 || !slices.IsSorted(order) {
		t.Errorf("one session's %d requests were served out of order", len(order))
	}
	s.evict(-1)
	if live, queued := s.count(); live != 0 || queued != 0 || s.weight != 0 || len(s.senders) != 0 {
		t.Errorf("%d sessions, %d requests and a weight of %d are left", live, queued, s.weight)
	}
}

func TestALeaverMovesOnlyItsOwnPartitions(t *testing.T) {
	owned := map[string]int{}
	for partition := range 256 {
		before, after := ownerOf(partition, []string{"a", "b", "c"}), ownerOf(partition, []string{"c", "a"})
		if owned[before]++; before != "b" && after != before {
			t.Errorf("partition %d moved from %s to %s", partition, before, after)
		}
	}
	if min(owned["a"], owned["b"], owned["c"]) < 64 {
		t.Errorf("the division is %v", owned)
	}
}
