package streams

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/racmon/racmon/internal/base/failover"
	"github.com/racmon/racmon/internal/base/retry"
)

const (
	// requestTimeout bounds one exchange with the server.
	requestTimeout = 2 * time.Second
	// A read waits this long for one server, and for a cluster through an
	// election and a move to another of its servers.
	serverPatience  = 3 * requestTimeout
	clusterPatience = 30 * time.Second
)

// An api is the part of JetStream's API that reading needs. The client library
// hides too much of it: it would let any replica answer for the leader, and
// cannot ask a second replica while the first keeps silent.
type api struct {
	js      jetstream.JetStream
	silence failover.Watch
}

func (a *api) subject(endpoint string) string {
	options := a.js.Options()
	if options.Domain != "" {
		return "$JS." + options.Domain + ".API." + endpoint
	}
	return strings.TrimSuffix(cmp.Or(options.APIPrefix, jetstream.DefaultAPIPrefix), ".") + "." + endpoint
}

func (a *api) clustered() bool {
	conn := a.js.Conn()
	return conn.ConnectedClusterName() != "" || len(conn.Servers()) > 1
}

// A response has the fields of all the answers that are read here.
type response struct {
	Error *jetstream.APIError `json:"error"`
	jetstream.StreamInfo
	Total   int      `json:"total"`
	Streams []string `json:"streams"`
	Message struct {
		Subject  string `json:"subject"`
		Sequence uint64 `json:"seq"`
		Header   []byte `json:"hdrs"`
		Data     []byte `json:"data"`
	} `json:"message"`
}

// A query has the fields of all the requests.
type query struct {
	Sequence  uint64 `json:"seq,omitempty"`
	Last      string `json:"last_by_subj,omitempty"`
	Next      string `json:"next_by_subj,omitempty"`
	Batch     int    `json:"batch,omitempty"`
	MaxBytes  int    `json:"max_bytes,omitempty"`
	NoHeaders bool   `json:"no_hdr,omitempty"`

	Subjects string `json:"subjects_filter,omitempty"`
	Deleted  bool   `json:"deleted_details,omitempty"`
	Offset   int    `json:"offset,omitempty"`
	Filter   string `json:"filter,omitempty"`
}

func (q query) encode() []byte {
	body, _ := json.Marshal(q) // it has only numbers and strings
	return body
}

func (a *api) ask(ctx context.Context, endpoint string, q query) (*response, error) {
	limit := requestTimeout
	if strings.Contains(q.Subjects, "accepted.") && strings.HasSuffix(q.Subjects, "*") { // the server may have a million to sort
		limit *= 5
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	reply, err := a.js.Conn().RequestWithContext(ctx, a.subject(endpoint), q.encode())
	if err != nil {
		return nil, err
	}
	r := new(response)
	if err := json.Unmarshal(reply.Data, r); err != nil {
		return nil, err
	}
	if r.Error != nil {
		return nil, r.Error
	}
	return r, nil
}

// info asks a stream's leader, so the answer is no older than any append that
// has been acknowledged.
func (a *api) info(ctx context.Context, stream string, q query) (*response, error) {
	r, err := a.ask(ctx, "STREAM.INFO."+stream, q)
	if err == nil && r.Config.Replicas > 1 && (r.Cluster == nil || r.Cluster.Leader == "") {
		err = errors.New("it has no leader")
	}
	if err != nil {
		return nil, fmt.Errorf("asking for the state of %s: %w", stream, err)
	}
	return r, nil
}

// get asks a stream's leader for one message. The server says "not found" for
// a message that it cannot load too, so nil proves nothing by itself.
func (a *api) get(ctx context.Context, stream string, q query) (*message, error) {
	r, err := a.ask(ctx, "STREAM.MSG.GET."+stream, q)
	if hasCode(err, jetstream.JSErrCodeMessageNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("reading %s: %w", stream, err)
	}
	m := &message{subject: r.Message.Subject, place: r.Message.Sequence, data: r.Message.Data}
	if strings.Contains(string(r.Message.Header), sequenceHeader) {
		header, _ := nats.DecodeHeadersMsg(r.Message.Header) // without it, the message is not the one expected
		m.copied = number(header.Get(sequenceHeader))
	}
	return m, nil
}

// names lists the account's streams. Readers may not, on a server that was
// configured for a release that never rewrote a stream; they get the two names
// that tell a ledger that has vanished from none.
func (a *api) names(ctx context.Context) (names []string, err error) {
	for {
		r, err := a.ask(ctx, "STREAM.NAMES", query{Offset: len(names)})
		if errors.Is(err, nats.ErrNoResponders) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("listing the streams: %w", err)
		}
		if names = append(names, r.Streams...); len(names) >= r.Total || len(r.Streams) == 0 {
			return names, nil
		}
	}
	for _, name := range []string{rejectedStream, acceptedStream} { // in the reverse order of their creation
		if _, err := a.info(ctx, name, query{}); err == nil {
			names = append(names, name)
		} else if !missing(err) {
			return nil, err
		}
	}
	return names, nil
}

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	for _, code := range codes {
		if ok && refusal.ErrorCode == code {
			return true
		}
	}
	return false
}

func missing(err error) bool { return hasCode(err, jetstream.JSErrCodeStreamNotFound) }

// patiently repeats an exchange that may fail while a server is down, frozen or
// cut off. It returns the last error.
func (a *api) patiently(ctx context.Context, exchange func() error) error {
	patience := serverPatience
	if a.clustered() {
		patience = clusterPatience
	}
	return retry.Do(ctx, patience, func() error {
		sent := time.Now()
		switch err := exchange(); {
		case err == nil:
			a.silence.Heard()
			return nil
		case final(err):
			return backoff.Permanent(err)
		default:
			a.silence.Missed(a.js.Conn(), sent, failover.Patience)
			return err
		}
	})
}

func final(err error) bool {
	for _, kind := range []error{ErrUnsafe, ErrNoLedger, ErrLayout, ErrRewritten, ErrNotStored, ErrConflict, nats.ErrConnectionClosed} {
		if errors.Is(err, kind) {
			return true
		}
	}
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (refusal.Code == 400 && refusal.ErrorCode != codeNoPeers || lacksRoom(err))
}
