package guard

import (
	"sync"
	"time"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

const maxPeers = 10_000

// A peerTable has a peer for each MCP session, and ties it to the session that
// began it: another token's holder must not read its streams.
type peerTable struct {
	mu   sync.Mutex
	byID map[string]*tabled
}

type tabled struct {
	peer *peer
	used time.Time
}

// get returns the peer for a request with this MCP session id, or nil if that
// is another's. If adopt is false, so is any id that is not known.
func (t *peerTable) get(id string, s *session, adopt bool) *peer {
	if id == "" {
		return newPeer(s)
	}
	if adopt {
		t.add(id, newPeer(s))
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	entry := t.byID[id]
	if entry == nil || entry.peer.session != s {
		return nil
	}
	entry.used = time.Now()
	return entry.peer
}

// add does nothing if the id is known. A full table drops the least used.
func (t *peerTable) add(id string, p *peer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byID[id] != nil {
		return
	}
	if t.byID == nil {
		t.byID = map[string]*tabled{}
	}
	if len(t.byID) == maxPeers {
		oldest := ""
		for id, entry := range t.byID {
			if oldest == "" || entry.used.Before(t.byID[oldest].used) {
				oldest = id
			}
		}
		t.drop(oldest)
	}
	t.byID[id] = &tabled{p, time.Now()}
}

func (t *peerTable) remove(id string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.drop(id)
}

func (t *peerTable) drop(id string) {
	if entry := t.byID[id]; entry != nil {
		delete(t.byID, id)
		entry.peer.close(rpc.Errorf(rpc.InvalidRequest, "the MCP session has ended"))
	}
}
