package audit

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
)

const receiptVersion = 1

// A receipt shows that one record is in a checkpoint, to someone who has nothing
// of the ledger.
type receipt struct {
	Version int `json:"racmon_receipt"`
	// Record is as in an export.
	Record     jsontext.Value   `json:"record"`
	Sequence   uint64           `json:"sequence"`
	Proof      tlog.RecordProof `json:"proof"`
	Checkpoint string           `json:"checkpoint"`
}

// Receipt returns the receipt of an entry, as one line of JSON.
func Receipt(entry streams.Entry, proof tlog.RecordProof, note string) ([]byte, error) {
	r, err := record.Unseal(entry.Stored)
	if err != nil {
		return nil, err
	}
	line, err := safetext.JSON(r)
	if err != nil {
		return nil, err
	}
	return safetext.JSON(receipt{receiptVersion, line, entry.Sequence, proof, strings.TrimSpace(note) + "\n"})
}

// ErrReceipt means that a receipt does not show what it claims.
var ErrReceipt = errors.New("the receipt does not verify")

// CheckReceipt returns a receipt's record and the checkpoint that covers it. That
// is the one given, or if that is nil the receipt's own, which the keys must have signed.
func CheckReceipt(text []byte, keys *checkpoint.Keyring, given *checkpoint.Checkpoint) (*record.Record, *checkpoint.Checkpoint, error) {
	var r receipt
	if _ = json.Unmarshal(text, &r); r.Version > receiptVersion { // the strict reading finds any other fault
		return nil, nil, fmt.Errorf("the receipt has format version %d, and this release reads version %d; upgrade racmon", r.Version, receiptVersion)
	}
	if err := json.Unmarshal(text, &r, json.RejectUnknownMembers(true)); err != nil {
		return nil, nil, fmt.Errorf("the file is not a receipt: %s", safetext.Short(err.Error()))
	} else if r.Version != receiptVersion {
		return nil, nil, errors.New("the file is not a receipt")
	}
	item := parseLine(r.Record, 0)
	if item.Record == nil || item.Damage != nil || item.Mark.Line != 0 {
		return nil, nil, fmt.Errorf("%w: %w", ErrReceipt, errAltered)
	}
	own, err := checkpoint.Open([]byte(r.Checkpoint), keys)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrReceipt, err)
	}
	covers := func(c *checkpoint.Checkpoint) bool {
		return c.Version > 1 && c.Streams[item.stream(c.Layout())].Check(r.Sequence, item.Record.Hash, r.Proof) == nil
	}
	switch {
	case !covers(own):
		return nil, nil, fmt.Errorf("%w: %w", ErrReceipt, checkpoint.ErrNotCovered)
	case given == nil:
		return item.Record, own, nil
	case !covers(given):
		return nil, nil, fmt.Errorf("%w: it was made against another checkpoint; racctl receipt --checkpoint makes one against yours", ErrReceipt)
	}
	return item.Record, given, nil
}
