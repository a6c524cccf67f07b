package projection

import (
	"errors"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/streams/record"
)

// This file has all in which a record of format version 1 is decided otherwise.

func (s *Session) event(version int, call checker.Call) (*checker.Event, error) {
	switch {
	case version != record.Version:
		return s.policy.Event(call), nil
	case call.Delegate == "" && call.Keep != "":
		return nil, errors.New("format version 1 has no narrowing step")
	}
	return s.policy.EventOfVersion1(call), nil
}

// admitsByRules reports whether an approval that has no grounds admits a call.
// It named only rules. Version 1 let it pass a later narrowing too.
func (s *Session) admitsByRules(version int, a *answer, verdict checker.Verdict) bool {
	return verdict.Waive(a.Rules).Allowed() && (version == record.Version || a.losses == s.lineage.Losses())
}
