package wire

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/racmon/racmon/internal/pack"
	"github.com/racmon/racmon/internal/plain"
	"github.com/racmon/racmon/internal/tree"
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
	switch e := Encoding(strings.ToLower(strings.TrimSpace(mediaType))); e {
	case "", Msgpack:
		return Msgpack, nil
	case JSON:
		return JSON, nil
	}
	return JSON, fmt.Errorf("the content type %s is neither %s nor %s", plain.Quote(contentType), Msgpack, JSON)
}

// Encode returns the body of a message.
func Encode[M Request | Reply](e Encoding, message *M) ([]byte, error) {
	if e == JSON {
		return json.Marshal(message)
	}
	body := bytes.NewBuffer(make([]byte, 0, 512))
	enc := msgpack.GetEncoder()
	defer msgpack.PutEncoder(enc)
	enc.Reset(body)
	enc.SetCustomStructTag("json")
	enc.UseCompactInts(true)
	err := enc.Encode(message)
	return body.Bytes(), err
}

// DecodeRequest vets and decodes a request. It refuses unknown fields, since
// one that a monitor ignored might have been a restriction.
func DecodeRequest(e Encoding, body []byte) (*Request, error) {
	if len(body) > MaxRequestBytes {
		return nil, fmt.Errorf("the request has %d bytes; the limit is %d", len(body), MaxRequestBytes)
	}
	r := new(Request)
	if err := decode(e, body, r, true); err != nil {
		return nil, errors.New(plain.Text(plain.Clip(err.Error(), 400)))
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
	return r, decode(e, body, r, false)
}

func decode[M Request | Reply](e Encoding, body []byte, message *M, strict bool) error {
	if e == JSON {
		if _, err := tree.ParseJSON(body); err != nil { // for its limit on depth
			return err
		}
		return json.Unmarshal(body, message, json.RejectUnknownMembers(strict))
	}
	if err := pack.Vet(body); err != nil {
		return err
	}
	dec := msgpack.GetDecoder()
	defer msgpack.PutDecoder(dec)
	dec.Reset(bytes.NewReader(body))
	dec.SetCustomStructTag("json")
	dec.DisallowUnknownFields(strict)
	return dec.Decode(message)
}
