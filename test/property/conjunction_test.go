package property

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/embeddednats"
)

// Each term is a tool of a server of its own, and is called over a connection
// of its own, as a guard for each server would.
func TestAConjunctionHoldsInAnyOrderAndAcrossControllers(t *testing.T) {
	t.Parallel()
	const terms = 4
	monitor := embeddednats.Start(t)
	manifest := checker.Manifest{
		Actions: map[string][]string{"read": nil, "send": nil}, Types: map[string]checker.Kind{"doc": checker.KindID},
		Tools: map[string]checker.Tool{"send": {Uses: []checker.Use{{Action: "send"}}}}, Servers: map[string]checker.Server{},
	}
	var clients []*bus.Client
	for i := range terms {
		use := checker.Use{Action: "read", Type: "doc", Name: fmt.Sprint(i)}
		manifest.Servers[fmt.Sprint("s", i)] = checker.Server{Tools: map[string]checker.Tool{"read": {Uses: []checker.Use{use}}}}
		clients = append(clients, monitor.Client())
	}
	for seed := range uint64(30) {
		g := generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		missing, rule := some(g, []int{0, 1, 2, 3}, 2, terms), checker.After{Keep: &checker.Profile{Drop: []checker.Drop{{Actions: []string{"send"}}}}}
		for _, i := range missing {
			rule.When.All = append(rule.When.All, checker.When{Resources: []string{fmt.Sprint("doc:", i)}})
		}
		policy, err := checker.Compile(manifest, checker.Grant{
			Subject: subject, Permits: []checker.Permit{{Actions: []string{"*"}, Resources: []string{"*"}}}, After: []checker.After{rule},
		})
		if err != nil {
			t.Fatal(err)
		}
		session, err := clients[0].Open(t.Context(), policy)
		for err == nil && len(missing) > 0 {
			i := g.IntN(terms)
			missing = slices.DeleteFunc(missing, func(term int) bool { return term == i })
			_, err = clients[i].Session(session.ID()).Check(t.Context(), bus.Call{Tool: fmt.Sprintf("s%d/read", i)})
			_, block := pick(g, clients).Session(session.ID()).Check(t.Context(), bus.Call{Tool: "send"})
			if _, blocked := block.(*bus.BlockedError); blocked != (len(missing) == 0) { //nolint:errorlint // it is not wrapped
				t.Fatalf("seed %d: with the terms %v still to come, sending gives %v", seed, missing, block)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}
