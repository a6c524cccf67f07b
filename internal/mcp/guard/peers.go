package guard

import (
	"crypto/sha256"
	"sync"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const maxPeers = 10_000

// A key stands for an id that a client or a server chose, which may be long.
type key checker.Digest

func keyOf(id string) key { return sha256.Sum256([]byte(id)) }

// A peerTable has a peer for each MCP session, and ties it to the session that
// began it: another token's holder must not read its streams.
type peerTable struct {
	mu   sync.Mutex
	byID map[key]*tabled
	kept int
}

type tabled struct {
	peer *peer
	used time.Time
	// An entry that is not kept lasts only as long as it has users.
	users int
	kept  bool
}

// get returns the peer for a request with this MCP session id, or nil if that
// is another's. If adopt is false, so is any id that is not known.
func (t *peerTable) get(id string, s *session, adopt bool) (_ *peer, release func()) {
	if id == "" {
		return newPeer(s), func() {}
	}
	k := keyOf(id)
	t.mu.Lock()
	defer t.mu.Unlock()
	if adopt && t.byID[k] == nil {
		t.byID[k] = &tabled{peer: newPeer(s)}
	}
	entry := t.byID[k]
	if entry == nil || entry.peer.session != s {
		return nil, nil
	}
	entry.used = time.Now()
	entry.users++
	return entry.peer, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if entry.users--; entry.users == 0 && !entry.kept && t.byID[k] == entry {
			delete(t.byID, k)
		}
	}
}

// keep remembers an id that the server has given or accepted, with this peer
// unless it has one. A full table drops the least used.
func (t *peerTable) keep(id string, p *peer) {
	k := keyOf(id)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byID[k] == nil {
		t.byID[k] = &tabled{peer: p, used: time.Now()}
	}
	if t.byID[k].kept {
		return
	}
	if t.kept == maxPeers {
		var oldest key
		used := time.Now().Add(time.Hour)
		for k, entry := range t.byID {
			if entry.kept && entry.used.Before(used) {
				oldest, used = k, entry.used
			}
		}
		t.drop(oldest)
	}
	t.byID[k].kept = true
	t.kept++
}

func (t *peerTable) remove(id string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.drop(keyOf(id))
}

func (t *peerTable) drop(k key) {
	if entry := t.byID[k]; entry != nil {
		if delete(t.byID, k); entry.kept {
			t.kept--
		}
		entry.peer.close(rpc.Errorf(rpc.InvalidRequest, "the MCP session has ended"))
	}
}
