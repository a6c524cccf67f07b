package projection

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/frozen"
	"github.com/racmon/racmon/internal/base/msgpack"
	"github.com/racmon/racmon/streams/record"
)

// The parts of a snapshot.
const (
	partHead    = "head"
	partHashes  = "hashes"
	partSteps   = "steps"
	partLineage = "lineage"
)

type savedHead struct {
	Request checker.Digest
	Clock   time.Time
	Version int
	Answers []savedAnswer // those of each operation, the earliest first
}

type savedAnswer struct {
	record.Answer
	By           string
	Denied, Used bool
	Losses       int
	Waives       []checker.Digest // the grounds for which it is the session's latest
}

// Snapshot returns the state of an open session as bytes for [Session.Restore].
// They are a cache, which only this release of this package can read.
func (s *Session) Snapshot() ([]byte, error) {
	if err := s.open(); err != nil {
		return nil, err
	}
	lineage, err := s.lineage.Snapshot()
	if err != nil {
		return nil, err
	}
	head, err := json.Marshal(savedHead{s.request, s.clock, s.version, s.savedAnswers()})
	if err != nil {
		return nil, err
	}
	steps := make(map[string][]byte, len(s.steps))
	for id, st := range s.steps {
		if err := msgpack.Encode(st, stepLayout, func(encoded []byte) { steps[id] = bytes.Clone(encoded) }); err != nil {
			return nil, err
		}
	}
	hashes := make([]byte, 0, len(s.hashes)*len(checker.Digest{}))
	for _, hash := range s.hashes {
		hashes = append(hashes, hash[:]...)
	}
	return frozen.Table(nil).With(map[string][]byte{partHead: head, partHashes: hashes, partSteps: s.frozen.With(steps), partLineage: lineage}), nil
}

func (s *Session) savedAnswers() (all []savedAnswer) {
	for _, latest := range s.answers {
		first := len(all)
		for a := latest; a != nil; a = a.earlier {
			waives := slices.DeleteFunc(slices.Clone(a.Grounds), func(ground checker.Digest) bool { return s.waivers[ground] != a })
			all = append(all, savedAnswer{a.Answer, a.by, a.denied, a.used, a.losses, waives})
		}
		slices.Reverse(all[first:])
	}
	return all
}

// Restore takes an open session to the later point of its chain at which a
// snapshot was taken, without deciding the records between. After an error the
// session is as it was.
//
// It keeps the snapshot, and believes it. The caller must know that the bytes are
// what [Session.Snapshot] returned, and that the ledger has the new [Session.Head].
func (s *Session) Restore(snapshot []byte) error {
	if err := s.open(); err != nil {
		return err
	}
	parts, next := frozen.Table(snapshot), *s
	packed := parts.Get(partHashes)
	count := len(packed) / len(checker.Digest{})
	next.hashes = make([]checker.Digest, 0, count+count/8)
	for hash := range slices.Chunk(packed, len(checker.Digest{})) {
		next.hashes = append(next.hashes, checker.Digest(hash))
	}
	if !next.Contains(s.Head()) {
		return errors.New("the snapshot is of another chain, or of an earlier point")
	}
	var head savedHead
	err := json.Unmarshal(parts.Get(partHead), &head)
	if err == nil {
		next.lineage, err = checker.RestoreLineage(s.policy, s.id, parts.Get(partLineage))
	}
	if err != nil {
		return err
	}
	next.request, next.clock, next.version = head.Request, head.Clock, head.Version
	next.frozen, next.steps = parts.Get(partSteps), map[string]*step{}
	next.answers, next.waivers = map[checker.Digest]*answer{}, map[checker.Digest]*answer{}
	for _, saved := range head.Answers {
		a := &answer{saved.Answer, saved.By, saved.Denied, saved.Used, saved.Losses, next.answers[saved.Operation]}
		next.answers[a.Operation] = a
		for _, ground := range saved.Waives {
			next.waivers[ground] = a
		}
	}
	*s = next
	return nil
}

// step returns an accepted step, or nil.
func (s *Session) step(id string) *step {
	if st := s.steps[id]; st != nil {
		return st
	}
	entry := s.frozen.Get(id)
	if entry == nil {
		return nil
	}
	st := new(step)
	if err := msgpack.Decode(entry, st, stepLayout); err != nil {
		panic("projection: a snapshot was altered: " + err.Error())
	}
	s.steps[id] = st
	return st
}

func stepLayout(c *msgpack.Codec, st *step) {
	c.Array(5)
	msgpack.Int(c, &st.position)
	msgpack.Text(c, &st.tool)
	msgpack.Hash(c, &st.call)
	msgpack.Hash(c, &st.output)
	msgpack.Text(c, &st.unanchored)
}
