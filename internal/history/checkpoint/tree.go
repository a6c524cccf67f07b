package checkpoint

import (
	"crypto/sha256"
	"crypto/subtle"
	"math/bits"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/stored"
)

// A Tree is the right edge of an RFC 6962 Merkle tree, which is all that it
// takes to add to it. The zero Tree is empty.
type Tree struct {
	Size int64
	edge []tlog.Hash // the roots of its complete subtrees, the largest first
}

// HashOf returns the hash of an entry, which is the data of its leaf. An entry
// that was lost is nil, and its hash is zero.
func HashOf(entry []byte) (hash checker.Digest) {
	copy(hash[:], stored.Hash(entry))
	return hash
}

func leaf(hash checker.Digest) tlog.Hash { return tlog.RecordHash(hash[:]) }

// add appends a leaf. It calls complete, which may be nil, with each larger
// subtree that this completes.
func (t *Tree) add(hash checker.Digest, complete func(level int, n int64, hash tlog.Hash)) {
	node := leaf(hash)
	for level := 1; t.Size>>(level-1)&1 == 1; level++ {
		last := len(t.edge) - 1
		if node, t.edge = tlog.NodeHash(t.edge[last], node), t.edge[:last]; complete != nil {
			complete(level, t.Size>>level, node)
		}
	}
	t.Size, t.edge = t.Size+1, append(t.edge, node)
}

// Root returns the hash of the whole tree.
func (t *Tree) Root() tlog.Hash {
	if len(t.edge) == 0 {
		return sha256.Sum256(nil)
	}
	root := t.edge[len(t.edge)-1]
	for _, left := range slices.Backward(t.edge[:len(t.edge)-1]) {
		root = tlog.NodeHash(left, root)
	}
	return root
}

func (t *Tree) sound() bool { return len(t.edge) == bits.OnesCount64(uint64(t.Size)) }

func (t *Tree) clone() Tree { return Tree{t.Size, slices.Clone(t.edge)} }

// A Running is the hash of version 1 checkpoints. It starts as 32 zero bytes, and
// each record makes it SHA-256(itself ‖ the stored bytes).
type Running checker.Digest

// Add takes the next entry, and returns what it changed, which is the Link that
// its stub needs. A stub changes what its record did.
func (r *Running) Add(entry []byte) (link [sha256.Size]byte) {
	if stub, ok := stored.ParseStub(entry); ok {
		link = stub.Link
	} else {
		h := sha256.New()
		h.Write(r[:])
		h.Write(entry)
		subtle.XORBytes(link[:], r[:], h.Sum(link[:0]))
	}
	subtle.XORBytes(r[:], r[:], link[:])
	return link
}
