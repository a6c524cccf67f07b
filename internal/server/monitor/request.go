package monitor

import (
	"context"

	"github.com/racmon/racmon/internal/transport/wire"
	"github.com/racmon/racmon/streams/record"
)

// addRequest records the names in the user's words.
func (t *task) addRequest(ctx context.Context) (*wire.Reply, error) {
	r := t.request
	if (r.Words == "") == (r.Request == nil) {
		return nil, malformed("a request has either the user's words, or their names and hash")
	}
	_, err := t.settle(ctx, func() (record.Record, error) {
		policy := t.view.Policy()
		switch {
		case policy == nil:
			return record.Record{}, errNoSession
		case r.Request != nil:
			return record.Record{Kind: record.Requested, Request: r.Request}, nil
		}
		request, err := policy.Request(r.Words)
		return record.Record{Kind: record.Requested, Request: &request}, err
	})
	if err != nil {
		return nil, err
	}
	return &wire.Reply{Status: string(t.view.State())}, nil
}
