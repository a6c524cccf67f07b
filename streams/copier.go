package streams

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"
)

const (
	maxCopyBatch = 1000 // the server's default limit
	// messageOverhead is about what the server stores beside a message's data.
	messageOverhead = 128
)

// A copier appends messages to a stream in atomic batches, each of which costs
// one fsync. It fails with [ErrConflict] if anyone else appends.
type copier struct {
	*Ledger
	stream string
	last   uint64 // the place of the stream's last message
	most   int    // in one batch

	batch []*nats.Msg
	bytes int
}

func (l *Ledger) copier(state *response) *copier {
	c := &copier{Ledger: l, stream: state.Config.Name, last: state.State.LastSeq, most: 1}
	if state.Config.AllowAtomicPublish {
		c.most = maxCopyBatch
	}
	return c
}

// add takes a message. A sequence that is not zero goes into its header.
func (c *copier) add(ctx context.Context, subject string, sequence uint64, data []byte) error {
	msg := &nats.Msg{Subject: subject, Data: data, Header: nats.Header{}}
	if sequence > 0 {
		msg.Header.Set(sequenceHeader, strconv.FormatUint(sequence, 10))
	}
	if c.batch, c.bytes = append(c.batch, msg), c.bytes+len(data); len(c.batch) < maxCopyBatch && c.bytes < maxBatchBytes {
		return nil
	}
	return c.flush(ctx)
}

func (c *copier) flush(ctx context.Context) error {
	for len(c.batch) > 0 {
		unsure := false
		if err := c.patiently(ctx, func() error {
			batch := c.batch[:min(len(c.batch), c.most)]
			stored, err := false, error(nil)
			if unsure {
				stored, err = c.wasStored(ctx, batch)
			}
			if err == nil && !stored {
				unsure, err = true, c.send(ctx, batch)
			}
			if err == nil {
				c.last, c.batch = c.last+uint64(len(batch)), c.batch[len(batch):]
			}
			return err
		}); err != nil {
			return err
		}
	}
	c.batch, c.bytes = nil, 0
	return nil
}

// send makes the headers itself. They are stored with each message, and the
// library's id for a batch is longer than a stub's hash.
func (c *copier) send(ctx context.Context, batch []*nats.Msg) error {
	ctx, cancel := context.WithTimeout(ctx, 5*requestTimeout)
	defer cancel()
	id, final := rand.Text()[:6], batch[len(batch)-1]
	batch[0].Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(c.last, 10))
	for i, msg := range batch {
		if msg.Header.Del(jetstreamext.BatchCommitHeader); c.most > 1 {
			msg.Header.Set(jetstreamext.BatchIDHeader, id)
			msg.Header.Set(jetstreamext.BatchSeqHeader, strconv.Itoa(i+1))
		}
		if msg != final {
			if err := c.js.Conn().PublishMsg(msg); err != nil {
				return explainRefusal(msg, err)
			}
		}
	}
	if c.most > 1 {
		final.Header.Set(jetstreamext.BatchCommitHeader, "1")
	}
	reply, err := c.js.Conn().RequestMsgWithContext(ctx, final)
	var ack response
	if err == nil {
		err = json.Unmarshal(reply.Data, &ack)
	}
	if err == nil && ack.Error == nil {
		return nil
	} else if err == nil {
		err = ack.Error
	}
	if explained := explainRefusal(final, err); errors.Is(explained, ErrNotStored) {
		return explained
	}
	if hasCode(err, codeBatchTooLarge, codeBatchIncomplete) {
		c.most = max(c.most/2, 2)
	}
	return fmt.Errorf("appending to %s: %s", c.stream, err.Error()) // whatever it is, wasStored finds out
}

func (c *copier) wasStored(ctx context.Context, batch []*nats.Msg) (bool, error) {
	state, err := c.info(ctx, c.stream, query{})
	if missing(err) {
		return false, ErrConflict
	} else if err != nil || state.State.LastSeq == c.last {
		return false, err
	}
	end := c.last + uint64(len(batch))
	m, err := c.get(ctx, c.stream, query{Sequence: end})
	if err == nil && (state.State.LastSeq != end || m == nil || !bytes.Equal(m.data, batch[len(batch)-1].Data)) {
		err = ErrConflict
	}
	return err == nil, err
}
