package monitor

import (
	"context"
	"errors"
	"strconv"

	"github.com/racmon/racmon/streams"
)

// A server does not tell its clients where its own limit is. So a ledger whose
// limit is not known holds ballast, which is thrown out when a revocation does
// not fit.
const (
	ballastPieces = 32
	ballastBytes  = 64 << 10
)

func ballastKey(piece int) string { return "ballast." + strconv.Itoa(piece) }

// fillBallast returns [streams.ErrFull] unless the server has room for a piece,
// and with whole for all the ballast besides.
func (m *Monitor) fillBallast(ctx context.Context, whole bool) error {
	piece := make([]byte, ballastBytes)
	for i := 0; whole && i < ballastPieces; i++ {
		have, err := m.Ledger.Cached(ctx, ballastKey(i))
		if have == nil && err == nil {
			err = m.Ledger.Cache(ctx, ballastKey(i), piece)
		}
		if err != nil {
			return err
		}
	}
	if err := m.Ledger.Cache(ctx, ballastKey(ballastPieces), piece); err != nil {
		return err
	}
	return m.Ledger.Cache(ctx, ballastKey(ballastPieces), nil)
}

// withBallast runs a write, and again each time that it has made room for it.
func (m *Monitor) withBallast(ctx context.Context, write func() error) error {
	err := write()
	for i := 0; errors.Is(err, streams.ErrFull) && i < ballastPieces; i++ {
		if have, _ := m.Ledger.Cached(ctx, ballastKey(i)); have != nil && m.Ledger.Cache(ctx, ballastKey(i), nil) == nil {
			err = write()
		}
	}
	return err
}
