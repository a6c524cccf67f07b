package projection

import "github.com/racmon/racmon/checker"

func (s *Session) decideRequest(d *Decision, request checker.Request) error {
	if err := s.open(); err != nil {
		return err
	}
	if err := s.policy.ValidateRequest(request); err != nil {
		return err
	}
	if request.Hash == s.request {
		d.Record = nil
		return nil
	}
	d.Record.Request = &request
	d.commit = func() error {
		s.request = request.Hash
		return s.lineage.AddRequest(request)
	}
	return nil
}
