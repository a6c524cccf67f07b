// Package failover moves a connection away from a server that is of no use to
// it. A server that is cut off from its cluster still answers pings, so the
// client library would stay with it for good.
package failover

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

// Patience is how long requests may go unanswered before a move. It allows for
// two moves, as a cluster of five can need, and an election within 15 seconds.
const Patience = 4 * time.Second

// A Watch counts how long a connection's requests have had no answer. The zero
// value is ready for concurrent use.
type Watch struct {
	suspect atomic.Bool

	mu          sync.Mutex
	first, last time.Time // of the present silence
}

// Heard says that an answer has come.
func (w *Watch) Heard() {
	if w.suspect.Load() {
		w.suspect.Store(false)
	}
}

// Missed says that a request, sent at the given time, has had no answer. Once
// there has been none for patience, it moves the connection to the next server
// that it knows of, and reports that.
func (w *Watch) Missed(conn *nats.Conn, sent time.Time, patience time.Duration) (moved bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	if !w.suspect.Swap(true) || sent.Sub(w.last) > patience {
		w.first = sent
	}
	if w.last = now; !conn.IsConnected() {
		w.first = now // the library is looking for another server already
	}
	if now.Sub(w.first) < patience || conn.ConnectedClusterName() == "" || len(conn.Servers()) < 2 {
		return false
	}
	w.first = now
	return conn.ForceReconnect() == nil
}
