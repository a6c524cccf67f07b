package main

import (
	"context"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/mcp/named"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// names lets the console reset the sessions of racctl protect.
type names struct{ dir datadir.Dir }

func (n names) Of(session string) string {
	for _, name := range named.All(n.dir) {
		if id, err := name.Current(); err == nil && id == session {
			return name.Text
		}
	}
	return ""
}

func (n names) Reset(ctx context.Context, name, session string, issuer *bus.Client) (string, error) {
	_, begun, err := named.Name{Dir: n.dir, Text: name}.Reset(ctx, session, func() (*bus.Client, error) { return issuer, nil }, policy.Loader{})
	return begun, err
}
