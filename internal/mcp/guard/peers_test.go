package guard

import (
	"fmt"
	"testing"
)

func TestOnlyIDsThatTheServerKnowsAreKept(t *testing.T) {
	table, s := peerTable{byID: map[key]*tabled{}}, new(session)
	known, release := table.get("known", s, true)
	if same, release := table.get("known", s, true); same != known {
		t.Error("two requests at once have two peers")
	} else {
		release()
	}
	table.keep("known", known)
	release()
	for i := range 2 * maxPeers {
		_, release := table.get(fmt.Sprint("refused", i), s, true)
		release()
	}
	if p, _ := table.get("known", s, false); p != known || len(table.byID) != 1 {
		t.Errorf("the table has %d entries", len(table.byID))
	}
	for i := range maxPeers {
		table.keep(fmt.Sprint(i), newPeer(s))
	}
	if p, _ := table.get("known", s, false); p != nil || len(table.byID) != maxPeers {
		t.Errorf("when full, the table has %d entries", len(table.byID))
	}
}
