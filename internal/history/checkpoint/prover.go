package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/bits"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams"
)

// The signer caches the tree's nodes from tileLevel up, beside the ledger. Those
// below are worked out from the entries of one tile.
const (
	tileLevel = 11
	tileSize  = 1 << tileLevel
)

func nodeKey(stream, level int, n int64) string {
	return fmt.Sprintf("tree.%d.%d.%d", stream, level, n)
}

// ErrNotCovered means that a checkpoint does not have an entry at its place.
var ErrNotCovered = errors.New("the checkpoint does not cover the record")

// A Prover shows that entries of one stream are in a checkpoint. It trusts
// nothing that it reads. It is not safe for concurrent use.
type Prover struct {
	ledger *streams.Ledger
	stream int
	prefix Prefix

	// writes has it cache the nodes that it works out, and rebuild has it work out all.
	writes, rebuild bool
	nodes           map[string]tlog.Hash
	tile            int64
	leaves          []tlog.Hash // of tile
}

// Prover returns a prover for a checkpoint of version 2.
func (c *Checkpoint) Prover(ledger *streams.Ledger, stream int) *Prover {
	return &Prover{ledger: ledger, stream: stream, prefix: c.Streams[stream], nodes: map[string]tlog.Hash{}}
}

// Prove returns the proof that the entry at a sequence has the given hash. It
// is quickest for sequences in order.
func (p *Prover) Prove(ctx context.Context, sequence uint64, hash checker.Digest) (tlog.RecordProof, error) {
	index, size := int64(sequence)-1, p.prefix.Size
	if index < 0 || index >= size {
		return nil, ErrNotCovered
	}
	proof, err := tlog.ProveRecord(size, index, tlog.HashReaderFunc(func(indexes []int64) (hashes []tlog.Hash, err error) {
		hashes = make([]tlog.Hash, len(indexes))
		for i := 0; i < len(indexes) && err == nil; i++ {
			level, n := tlog.SplitStoredHashIndex(indexes[i])
			hashes[i], err = p.node(ctx, level, n)
		}
		return hashes, err
	}))
	if err != nil {
		return nil, err
	}
	return proof, p.prefix.Check(sequence, hash, proof)
}

// Check returns [ErrNotCovered] unless the proof shows the hash at the sequence.
func (p *Prefix) Check(sequence uint64, hash checker.Digest, proof tlog.RecordProof) error {
	if tlog.CheckRecord(proof, p.Size, p.Root(), int64(sequence)-1, leaf(hash)) != nil {
		return ErrNotCovered
	}
	return nil
}

func (p *Prover) node(ctx context.Context, level int, n int64) (hash tlog.Hash, err error) {
	if size := p.prefix.Size; n+1 == size>>level && n&1 == 0 { // on the edge, which is signed
		return p.prefix.edge[bits.OnesCount64(uint64(size>>level))-1], nil
	}
	if level < tileLevel {
		return p.fromEntries(ctx, level, n)
	}
	key := nodeKey(p.stream, level, n)
	if hash, known := p.nodes[key]; known {
		return hash, nil
	}
	var cached []byte
	if !p.rebuild {
		cached, _ = p.ledger.Cached(ctx, key) // it can be worked out
	}
	switch {
	case len(cached) == len(hash):
		hash = tlog.Hash(cached)
	case level == tileLevel:
		hash, err = p.fromEntries(ctx, level, n)
	default:
		var left, right tlog.Hash
		if left, err = p.node(ctx, level-1, 2*n); err == nil {
			right, err = p.node(ctx, level-1, 2*n+1)
		}
		hash = tlog.NodeHash(left, right)
	}
	if err != nil {
		return hash, err
	}
	if p.nodes[key] = hash; p.writes && len(cached) != len(hash) {
		_ = p.ledger.Cache(ctx, key, hash[:]) // the next proof does without
	}
	return hash, nil
}

func (p *Prover) fromEntries(ctx context.Context, level int, n int64) (tlog.Hash, error) {
	if tile := n << level / tileSize; p.leaves == nil || tile != p.tile {
		var leaves []tlog.Hash
		for entry, err := range entries(ctx, p.ledger, p.stream, uint64(tile*tileSize), uint64(min((tile+1)*tileSize, p.prefix.Size)), true) {
			if err != nil {
				return tlog.Hash{}, err
			}
			leaves = append(leaves, leaf(HashOf(entry)))
		}
		p.tile, p.leaves = tile, leaves
	}
	first := n << level % tileSize
	if first+1<<level > int64(len(p.leaves)) {
		return tlog.Hash{}, ErrNotCovered
	}
	return subtree(p.leaves[first : first+1<<level]), nil
}

func subtree(leaves []tlog.Hash) tlog.Hash {
	if half := len(leaves) / 2; half > 0 {
		return tlog.NodeHash(subtree(leaves[:half]), subtree(leaves[half:]))
	}
	return leaves[0]
}

// entries yields the bytes at each sequence of a range. With lenient, those of
// a record that is lost are nil.
func entries(ctx context.Context, ledger *streams.Ledger, stream int, after, last uint64, lenient bool) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for entry, err := range ledger.Scan(ctx, stream, after, last) {
			lost, ok := errors.AsType[*streams.LostError](err)
			if !ok || !lenient {
				if !yield(entry.Stored, err) || err != nil {
					return
				}
				continue
			}
			for range lost.Last - lost.First + 1 {
				if !yield(nil, nil) {
					return
				}
			}
		}
	}
}
