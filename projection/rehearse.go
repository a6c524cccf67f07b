package projection

import "github.com/racmon/racmon/streams/record"

// Rehearse decides proposed calls as if each before had been accepted, and
// changes nothing. It returns the decision on the first that may not run, or
// nil if they all may.
func (s *Session) Rehearse(proposals []record.Record) (*Decision, error) {
	supposed := *s
	for _, proposal := range proposals {
		d, err := supposed.Decide(proposal)
		if err != nil || !d.Allowed {
			return d, err
		}
		if d.Record != nil && d.Record.Kind == record.Accepted {
			supposed.lineage = supposed.lineage.Suppose(d.verdict)
		}
	}
	return nil, nil
}
