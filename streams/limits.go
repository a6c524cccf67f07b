package streams

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	defaultRejectedBytes = 1 << 30
	// leastBytes is the smallest limit that a stream is given.
	leastBytes = 256 << 10
	unlimited  = math.MaxInt64
)

// SetLimit tells the ledger how many bytes one replica of it may take. Without
// that it knows only its account's limit, as a server does not tell its own.
// Call it before any other use.
func (l *Ledger) SetLimit(bytes int64) { l.limit = bytes }

// An allowance is what the ledger may store, in the bytes of one replica.
type allowance struct {
	total, stream int64
	// The account's own limit, and what all of its streams use.
	account, used int64
	required      bool // every stream must have a limit
}

func (l *Ledger) allowance(ctx context.Context) (allowance, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := l.js.AccountInfo(ctx)
	if err != nil {
		return allowance{}, fmt.Errorf("asking for the account's limits: %w", err)
	}
	replicas := int64(l.layout.Replicas)
	tier, copies := info.Tier, replicas
	if len(info.Tiers) > 0 {
		var ok bool
		if tier, ok = info.Tiers["R"+strconv.Itoa(l.layout.Replicas)]; !ok {
			return allowance{}, fmt.Errorf("%w: the account has no tier for %d replicas", ErrLayout, replicas)
		}
		copies = 1
	}
	a := allowance{account: unlimited, stream: bound(tier.Limits.StoreMaxStreamBytes), used: int64(tier.Store) / replicas, required: tier.Limits.MaxBytesRequired}
	if tier.Limits.MaxStore >= 0 {
		a.account = tier.Limits.MaxStore / copies
	}
	a.total = min(a.account, bound(l.limit))
	return a, nil
}

func bound(limit int64) int64 {
	if limit <= 0 {
		return unlimited
	}
	return limit
}

// share returns the limit for a stream that gets one of so many parts.
func (a allowance) share(parts, most int64) int64 {
	return min(max(a.total/parts, leastBytes), most, a.stream)
}

// forAccepted returns no limit unless the account requires one. The accepted
// streams then get half, which leaves a rewrite room for its copy.
func (a allowance) forAccepted(streams int) int64 {
	if !a.required && a.stream == unlimited {
		return 0
	}
	return a.share(2*int64(streams), 1<<40)
}

func lacksRoom(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return hasCode(err, codeAccountFull, codeServerFull, codeNoMemory, codeNoStorage) ||
		ok && refusal.ErrorCode == codeNoPeers && strings.Contains(refusal.Description, "insufficient")
}

// create leaves a stream that exists as it is. It lowers the stream's limit
// until the server can reserve that much, and leaves room for the next.
func (l *Ledger) create(ctx context.Context, config jetstream.StreamConfig) error {
	if _, err := l.info(ctx, config.Name, query{}); !missing(err) {
		return err
	}
	for {
		_, err := l.js.CreateStream(ctx, config)
		switch {
		case err == nil, errors.Is(err, jetstream.ErrStreamNameAlreadyInUse):
			return nil
		case lacksRoom(err) && config.MaxBytes > leastBytes:
			config.MaxBytes = max(config.MaxBytes/6, leastBytes)
		case final(err):
			return fmt.Errorf("%w: the server refuses to create %s: %w", ErrLayout, config.Name, err)
		default:
			return fmt.Errorf("creating %s: %w", config.Name, err)
		}
	}
}

// Usage is what one replica of the ledger takes, in bytes.
type Usage struct {
	Accepted, Rejected, Other int64
	// Limit is what the three may come to, or 0 if that is not known.
	Limit int64
	// RejectedLimit is where the rejected stream discards its oldest records, or
	// 0 if it never does, as in a ledger of the first release.
	RejectedLimit int64
	// Entries counts those of the accepted streams.
	Entries uint64
}

// Total returns the bytes of all the streams.
func (u Usage) Total() int64 { return u.Accepted + u.Rejected + u.Other }

// Usage asks the server. It needs a monitor's or an operator's rights.
func (l *Ledger) Usage(ctx context.Context) (u Usage, err error) {
	allowance, err := l.allowance(ctx)
	if err != nil {
		return u, err
	}
	free := int64(unlimited)
	for _, ln := range l.lanes() {
		g, state, err := ln.state(ctx, query{})
		if ln.index < 0 && errors.Is(err, ErrVanished) {
			continue
		} else if err != nil {
			return u, err
		}
		bytes, limit := int64(state.State.Bytes), state.Config.MaxBytes
		if ln.index < 0 {
			u.Rejected, u.RejectedLimit = bytes, max(limit, 0)
		} else if u.Accepted, u.Entries = u.Accepted+bytes, u.Entries+g.length(state); limit > 0 {
			free = min(free, (limit-bytes)*int64(len(l.accepted)))
		}
		if most := state.Config.MaxMsgs; ln.index >= 0 && most > 0 {
			free = min(free, min(most-int64(state.State.Msgs), 1<<32)*2*messageOverhead)
		}
	}
	for _, name := range []string{checkpointStream, cacheStream, snapshotStream} {
		if state, err := l.info(ctx, name, query{}); err == nil {
			u.Other += int64(state.State.Bytes)
		} else if !missing(err) {
			return u, err
		}
	}
	if allowance.total != unlimited {
		free = min(free, allowance.total-u.Total())
	}
	if allowance.account != unlimited {
		free = min(free, allowance.account-allowance.used)
	}
	if free != unlimited {
		u.Limit = max(u.Total()+free, 1)
	}
	return u, nil
}
