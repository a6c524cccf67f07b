package wire

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/msgpack"
	"github.com/racmon/racmon/internal/base/safetext"
)

// MaxRequestBytes bounds a request's body. It leaves room for headers within
// the 1 MiB that a NATS server takes by default.
const MaxRequestBytes = 1000 << 10

// An Encoding is a message's media type.
type Encoding string

// The encodings. A message with no [TypeHeader] is msgpack.
const (
	Msgpack Encoding = "application/msgpack"
	JSON    Encoding = "application/json"
)

// ParseEncoding reads the value of a [TypeHeader].
func ParseEncoding(contentType string) (Encoding, error) {
	mediaType, _, _ := strings.Cut(contentType, ";")
	switch Encoding(strings.ToLower(strings.TrimSpace(mediaType))) {
	case "", Msgpack:
		return Msgpack, nil
	case JSON:
		return JSON, nil
	}
	return JSON, fmt.Errorf("the content type %s is neither %s nor %s", safetext.Quote(contentType), Msgpack, JSON)
}

// EncodeRequest returns the body of a request.
func EncodeRequest(e Encoding, r *Request) ([]byte, error) { return encode(e, r, requestLayout) }

// EncodeReply returns the body of a reply.
func EncodeReply(e Encoding, r *Reply) ([]byte, error) { return encode(e, r, replyLayout) }

func encode[M Request | Reply](e Encoding, message *M, layout msgpack.Layout[M]) (body []byte, err error) {
	if e == JSON {
		return json.Marshal(message)
	}
	err = msgpack.Encode(message, layout, func(encoded []byte) { body = bytes.Clone(encoded) })
	return body, err
}

// DecodeRequest vets and decodes a request. It refuses unknown fields, since
// one that a monitor ignored might have been a restriction.
func DecodeRequest(e Encoding, body []byte) (*Request, error) {
	if len(body) > MaxRequestBytes {
		return nil, fmt.Errorf("the request has %d bytes; the limit is %d", len(body), MaxRequestBytes)
	}
	r := new(Request)
	if err := decode(e, body, r, requestLayout, json.RejectUnknownMembers(true)); err != nil {
		return nil, errors.New(safetext.Escape(safetext.Clip(err.Error(), 400)))
	}
	if r.Deadline <= 0 {
		return nil, errors.New("the request has no deadline")
	}
	return r, nil
}

// DecodeReply vets and decodes a reply. It skips unknown fields, which a newer
// monitor may send.
func DecodeReply(e Encoding, body []byte) (*Reply, error) {
	r := new(Reply)
	return r, decode(e, body, r, replyLayout)
}

func decode[M Request | Reply](e Encoding, body []byte, message *M, layout msgpack.Layout[M], options ...json.Options) error {
	if e == Msgpack {
		return msgpack.Decode(body, message, layout)
	}
	if _, err := jsontree.ParseJSON(body); err != nil { // for its limit on depth
		return err
	}
	return json.Unmarshal(body, message, options...)
}
