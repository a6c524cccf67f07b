package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/racmon/racmon/internal/base/size"
	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

const (
	// recordOverhead is about what the server stores beside a record.
	recordOverhead = 128
	// A twentieth of the store, up to this, is kept for records that end sessions.
	maxReserve = 256 << 20
	// What a controller has written counts for less and less, by a factor of e in this time.
	quotaMemory = 24 * time.Hour
	// A controller may have written this many times what is left free. So one that
	// floods the store stops at four fifths, and a steady one can use nearly all.
	freeShares = 4
	// defaultRejected bounds a rejected stream that has no limit of its own.
	defaultRejected = 1 << 30
)

// A need says how much of the rejected stream a controller's records may have
// taken lately, in sixteenths, if the next is to be stored. Noise is cut off
// first, so that it leaves room for the same controller's real evidence.
type need int64

const (
	stray    need = 1  // a call in a session that is not open, or not the controller's
	evidence need = 4  // a block
	question need = 8  // a request for approval
	shadow   need = 16 // a call that runs only if it is recorded
	counted  need = -1 // a block that counts towards quarantine, which bounds their number
)

var errQuota = fmt.Errorf("%w: a controller has used up its quota", streams.ErrNotStored)

// room decides whether there is room for a record. It keeps one controller from
// filling the store for the others, and keeps some of it for revocations.
type room struct {
	monitor *Monitor
	asking  sync.Mutex // held while the server is asked

	mu     sync.Mutex
	usage  streams.Usage
	asked  time.Time           // changes only under both locks
	fresh  written             // since usage was asked for
	meters map[string]*written // by controller
	faded  time.Time
	// refusal is the server's word that it is full, and doubt a sign of that.
	refusal error
	doubt   bool

	unrecorded atomic.Int64
}

type written struct {
	all, rejected int64
	// refused is the size of the latest chained record, if there was no room for it.
	refused int64
}

// free returns the bytes that are left for records that end nothing.
func (r *room) free() int64 {
	if r.usage.Limit == 0 {
		return math.MaxInt64 / (2 * freeShares)
	}
	return r.usage.Limit - min(r.usage.Limit/20, maxReserve) - r.usage.Total() - r.fresh.all
}

// scaled returns what all monitors have of something, if they have as much for
// each partition as this one.
func (r *room) scaled(bytes int64) int64 {
	return bytes * int64(r.monitor.Ledger.Layout().Partitions) / int64(max(r.monitor.owner.owned.Load(), 1))
}

func (r *room) meter(controller string) *written {
	m := r.meters[controller]
	if m == nil {
		m = new(written)
		r.meters[controller] = m
	}
	return m
}

// admit counts a record, or says why it must not be stored. The need is that of
// a rejected record.
func (r *room) admit(ctx context.Context, from wire.Sender, d *record.Record, cost int, n need) error {
	if ends(d.Kind) {
		return nil
	}
	tight, err := r.take(from, d, int64(cost+recordOverhead), n)
	if (tight || err != nil) && r.refresh(ctx) && err != nil {
		_, err = r.take(from, d, int64(cost+recordOverhead), n)
	}
	return err
}

// refresh asks the server, unless that has just been done, and reports whether it did.
func (r *room) refresh(ctx context.Context) bool {
	if !r.asking.TryLock() {
		return false
	}
	defer r.asking.Unlock()
	if time.Since(r.asked) < 100*time.Millisecond {
		return false
	}
	r.ask(ctx)
	return true
}

func ends(kind record.Kind) bool {
	return kind == record.Closed || kind == record.Revoked || kind == record.Denied
}

func (r *room) take(from wire.Sender, d *record.Record, cost int64, n need) (tight bool, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	meter, chained := new(written), d.Kind.Chained() // an issuer has no quota
	if from.Role == wire.Controller {
		meter = r.meter(from.Name)
	} else if d.Opening != nil {
		r.meter(d.Opening.Controller)
	}
	if err = r.full(cost); err == nil && from.Role == wire.Controller && n != counted {
		err = r.overQuota(from.Name, meter.all+cost)
	}
	if err == nil && !chained && n != counted {
		err = r.overRejected(from.Name, meter.rejected+cost, n)
	}
	if chained && err != nil {
		meter.refused, r.fresh.refused = cost, cost
	} else if chained {
		meter.refused, r.fresh.refused = 0, 0
	}
	if err == nil {
		if meter.all, r.fresh.all = meter.all+cost, r.fresh.all+cost; !chained {
			meter.rejected, r.fresh.rejected = meter.rejected+cost, r.fresh.rejected+cost
		}
	}
	return r.scaled(r.fresh.all) > r.free()/4, err
}

// spare reports whether so many bytes would not be missed.
func (r *room) spare(bytes int64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.refusal == nil && bytes < r.free()/16
}

func (r *room) full(cost int64) error {
	if r.refusal == nil && r.free() < cost {
		return fmt.Errorf("%w (%s of %s, and the rest is kept for revocations); archive ended sessions, or raise its limit",
			streams.ErrFull, size.Text(r.usage.Total()+r.fresh.all), size.Text(r.usage.Limit))
	}
	return r.refusal
}

func (r *room) overQuota(controller string, bytes int64) error {
	if quota := r.monitor.Quota; quota > 0 && bytes > quota {
		return fmt.Errorf("%w: %s has written %s lately, and --quota is %s", errQuota, controller, size.Text(bytes), size.Text(quota))
	}
	if r.scaled(bytes) > freeShares*r.free() {
		return fmt.Errorf("%w: the store is nearly full, with %s free, and %s has written %s of it lately; archive ended sessions, or raise its limit",
			errQuota, size.Text(r.free()), controller, size.Text(bytes))
	}
	return nil
}

func (r *room) overRejected(controller string, bytes int64, n need) error {
	bound := cmp.Or(r.usage.RejectedLimit, defaultRejected)
	if r.usage.Limit > 0 {
		bound = min(bound, r.usage.Limit/4)
	}
	if bound != r.usage.RejectedLimit && n <= evidence && r.usage.Rejected+r.fresh.rejected > bound {
		return fmt.Errorf("%w: the rejected calls take %s, and none are discarded; see racctl store --max-rejected", streams.ErrNotStored, size.Text(r.usage.Rejected))
	}
	if r.scaled(bytes) > bound/16*int64(n) {
		return fmt.Errorf("%w: %s has had %s of rejected calls recorded lately; see racctl store --max-rejected", errQuota, controller, size.Text(bytes))
	}
	return nil
}

// failed learns from a write that the server has refused.
func (r *room) failed(kind record.Kind, err error) {
	if errors.Is(err, streams.ErrFull) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.doubt = true; kind.Chained() {
			r.refusal = err
		}
	}
}

// poll asks the server, unless nothing is likely to have changed.
func (r *room) poll(ctx context.Context) {
	r.mu.Lock()
	quiet := r.fresh.all == 0 && !r.doubt && r.refusal == nil && time.Since(r.asked) < 5*time.Second
	r.mu.Unlock()
	if !quiet {
		r.refresh(ctx)
	}
}

func (r *room) ask(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	r.mu.Lock()
	before, probe := r.fresh, r.doubt || r.refusal != nil
	r.mu.Unlock()
	usage, err := r.monitor.Ledger.Usage(ctx)
	var refusal error
	if err == nil && probe {
		refusal = r.monitor.fillBallast(ctx, usage.Limit == 0)
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if since := time.Since(r.faded); since > time.Minute {
		fade := math.Exp(-since.Seconds() / quotaMemory.Seconds())
		for _, m := range r.meters {
			m.all, m.rejected = int64(float64(m.all)*fade), int64(float64(m.rejected)*fade)
		}
		r.faded = time.Now()
	}
	if r.asked = time.Now(); err != nil { // what was known last is the best guess
		return
	}
	r.usage, r.fresh = usage, written{r.fresh.all - before.all, r.fresh.rejected - before.rejected, r.fresh.refused}
	if probe && errors.Is(refusal, streams.ErrFull) {
		r.refusal = refusal
	} else if probe {
		r.refusal, r.doubt = nil, false
	}
}

// A Store is what a monitor knows of the ledger's room.
type Store struct {
	streams.Usage
	// Stopped are the controllers whose calls are refused for their quota.
	Stopped []string
	// Unrecorded counts the blocks for whose records there was no room.
	Unrecorded int
}

// state also returns why a controller's call could not be stored. For "" that is
// the call of any controller that the monitor knows of.
func (r *room) state(controller string) (Store, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	store := Store{Usage: r.usage, Unrecorded: int(r.unrecorded.Load())}
	var fault error
	for name, meter := range r.meters {
		if err := r.overQuota(name, meter.all+meter.refused); err != nil {
			if store.Stopped = append(store.Stopped, name); name == controller || controller == "" && len(store.Stopped) == len(r.meters) {
				fault = err
			}
		}
	}
	slices.Sort(store.Stopped)
	return store, cmp.Or(r.full(max(r.fresh.refused, recordOverhead)), fault)
}
