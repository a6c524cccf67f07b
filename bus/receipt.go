package bus

import (
	"context"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/wire"
)

// Receipt returns proof, as JSON, that the call with this id was accepted. With
// only the ledger's public key, racctl verify --receipt checks it offline. It is
// made against the given checkpoint, or if that is empty against the latest,
// which it then carries. The session's controller or an issuer may ask.
func (s *Session) Receipt(ctx context.Context, callID, checkpoint string) ([]byte, error) {
	reply, err := s.send(ctx, s.client.leastRole(), ident.New(), &wire.Request{Op: wire.Receipt, Step: callID, Note: checkpoint})
	if err != nil {
		return nil, err
	}
	return []byte(reply.Receipt), nil
}
