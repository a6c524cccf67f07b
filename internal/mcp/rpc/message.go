// Package rpc reads MCP messages without changing them, so that a relay
// can decide on a message and then send on the very bytes that it was given.
package rpc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// The limits of one message.
const (
	MaxBytes   = 64 << 20
	maxTokens  = 1 << 20 // in a client's
	maxIDBytes = 1024
)

const (
	// MetaPrefix starts the keys of _meta that MCP itself defines.
	MetaPrefix = "io.modelcontextprotocol/"
	// StatelessRevision is the first with no initialize.
	StatelessRevision = "2026-07-28"
)

// A Message is one JSON-RPC message.
type Message struct {
	Raw []byte
	// ID is the id as it was written, and Key is the form that equal ids share.
	// Both are empty for a notification, and for an error about no request.
	ID  []byte
	Key string
	// Method is empty for a reply, which has a Result or an Error.
	Method        string
	Params        Object
	Result, Error []byte
}

// IsRequest reports whether the message awaits a reply.
func (m *Message) IsRequest() bool { return m.Method != "" && m.Key != "" }

// Revision returns the revision that a message states, as each of a client's
// requests does from [StatelessRevision] on.
func (m *Message) Revision() string {
	return m.Params.Object("_meta").Text(MetaPrefix + "protocolVersion")
}

// ProtocolMeta returns the part of a request's _meta that stands in for
// initialize, and that a request made on its behalf must repeat.
func (m *Message) ProtocolMeta() (meta Object) {
	for _, member := range m.Params.Object("_meta") {
		switch member.Key {
		case MetaPrefix + "protocolVersion", MetaPrefix + "clientInfo", MetaPrefix + "clientCapabilities":
			meta = append(meta, member)
		}
	}
	return meta
}

// Parse reads a server's message. It accepts what a client would, such as a
// string that was cut in the middle of a character. A line of a JSON log is no
// message, whatever its keys, since it does not say that it is JSON-RPC.
func Parse(raw []byte) (*Message, *Error) { return fromObject(raw, ObjectOf(raw)) }

// ParseUnambiguous is [Parse] for a message that is relayed. It refuses one in
// which a client might find another id, method or result than we do.
func ParseUnambiguous(raw []byte) (*Message, *Error) {
	o := ObjectOf(raw)
	if o.IsAmbiguous("id", "method", "params", "result") {
		return nil, Errorf(InvalidRequest, "a key of the message is repeated")
	}
	return fromObject(raw, o)
}

// IsAmbiguous reports whether one of these keys is repeated, or stands in another letter case.
func (o Object) IsAmbiguous(keys ...string) bool {
	for _, key := range keys {
		seen := false
		for _, member := range o {
			if strings.EqualFold(member.Key, key) {
				if seen || member.Key != key {
					return true
				}
				seen = true
			}
		}
	}
	return false
}

func fromObject(raw []byte, o Object) (*Message, *Error) {
	m := &Message{Raw: raw, Method: o.Text("method"), Params: o.Object("params"), Result: o.Get("result"), Error: o.Get("error")}
	if id := o.Get("id"); id != nil && (string(id) != "null" || m.Error == nil) {
		if m.ID, m.Key = id, KeyOf(id); m.Key == "" {
			return nil, Errorf(InvalidRequest, "an id is a string or a number, of at most %d bytes", maxIDBytes)
		}
	}
	isReply := m.Result != nil || m.Error != nil
	switch {
	case o == nil:
		return nil, Errorf(InvalidRequest, "a message is a JSON object")
	case o.Text("jsonrpc") != "2.0":
		return nil, Errorf(InvalidRequest, `jsonrpc must be "2.0"`)
	case isReply && o.Get("method") != nil, !isReply && m.Method == "":
		return nil, Errorf(InvalidRequest, "a message has either a method, or a result or an error")
	}
	return m, nil
}

// KeyOf returns the form that equal ids share, or "" for what is not an id.
func KeyOf(id []byte) string {
	if len(id) > maxIDBytes {
		return ""
	}
	if isString(id) {
		return `"` + Text(id)
	}
	if number, ok := jsontree.ParseDecimal(string(id)); ok && jsontext.Value(id).IsValid() {
		return number.String()
	}
	return ""
}

// ParseStrictly reads a client's message, and refuses any that a server might
// read otherwise than we do.
func ParseStrictly(raw []byte) (*Message, *Error) {
	if fault := Validate(raw); fault != nil {
		return nil, fault
	}
	o := ObjectOf(raw)
	if fault := o.RefuseVariants(InvalidRequest, "jsonrpc", "id", "method", "params", "result", "error"); fault != nil {
		return nil, fault
	}
	m, fault := fromObject(raw, o)
	switch params := o.Get("params"); {
	case fault != nil:
		return nil, fault
	case params != nil && m.Params == nil && string(params) != "null":
		return nil, Errorf(InvalidParams, "params must be an object")
	}
	if fault := m.Params.RefuseVariants(InvalidParams,
		"name", "arguments", "uri", "_meta", "task", "taskId", "requestId", "notifications", "inputResponses", "requestState"); fault != nil {
		return nil, fault
	}
	return m, nil
}

// Validate requires one JSON value within the limits, with no repeated key and
// no invalid Unicode.
func Validate(raw []byte) *Error {
	dec, release := decoder(raw)
	defer release()
	for tokens := 0; tokens == 0 || dec.StackDepth() > 0; tokens++ {
		_, err := dec.ReadToken()
		syntax, located := errors.AsType[*jsontext.SyntacticError](err)
		switch {
		case located && errors.Is(err, jsontext.ErrDuplicateName):
			return Errorf(InvalidRequest, "the key %s is repeated", safetext.Quote(syntax.JSONPointer.LastToken()))
		case located:
			return Errorf(ParseError, "not valid JSON at byte %d: %s", syntax.ByteOffset, safetext.Short(syntax.Err.Error()))
		case err != nil:
			return Errorf(ParseError, "the message is empty")
		case dec.StackDepth() > jsontree.MaxDepth || tokens == maxTokens:
			return Errorf(InvalidRequest, "a message may nest %d deep, and hold %d keys, values and brackets", jsontree.MaxDepth, maxTokens)
		}
	}
	if _, err := dec.ReadToken(); !errors.Is(err, io.EOF) {
		return Errorf(ParseError, "more follows the JSON value")
	}
	return nil
}

// RefuseVariants refuses a key that is one of these but for its letter case. A
// server that ignores case would act on the value that was not checked.
func (o Object) RefuseVariants(code Code, keys ...string) *Error {
	for _, member := range o {
		for _, key := range keys {
			if member.Key != key && strings.EqualFold(member.Key, key) {
				return Errorf(code, "the key %s differs from %s only in letter case", safetext.Quote(member.Key), safetext.Quote(key))
			}
		}
	}
	return nil
}

// IsBatch reports whether raw starts as a list does.
func IsBatch(raw []byte) bool { return bytes.HasPrefix(bytes.TrimLeft(raw, whiteSpace), []byte("[")) }

// A Code is a JSON-RPC error code.
type Code int

// The codes. The last three are outside the range that JSON-RPC reserves.
const (
	ParseError     Code = -32700
	InvalidRequest Code = -32600
	MethodNotFound Code = -32601
	InvalidParams  Code = -32602
	InternalError  Code = -32603
	HeaderMismatch Code = -32020
	Blocked        Code = 403
	Undelivered    Code = 502 // by a [Conn], for a request that its server did not answer
	NoVerdict      Code = 503
)

// An Error is the error of a JSON-RPC reply.
type Error struct {
	Code    Code
	Message string
	Data    []byte // JSON, or nil
}

const ours = "racmon: "

// Errorf returns an error that says where it is from.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: ours + fmt.Sprintf(format, args...)}
}

// TooLarge is the error for a message of more than [MaxBytes].
func TooLarge() *Error {
	return Errorf(InvalidRequest, "the message is larger than the limit of %d MiB", MaxBytes>>20)
}

func (e *Error) Error() string { return e.Message }

// Reply returns the message that gives this error to a request. id may be nil.
func (e *Error) Reply(id []byte) []byte {
	body := Object{{"code", fmt.Append(nil, int(e.Code))}, {"message", Quote(e.Message)}}
	if e.Data != nil {
		body = body.With("data", e.Data)
	}
	if id == nil {
		id = []byte("null")
	}
	return envelope(id, Member{"error", body.JSON()})
}

// Reply returns the message that gives a result to a request.
func Reply(id []byte, result Object) []byte { return envelope(id, Member{"result", result.JSON()}) }

// Request returns a request, or with an empty id a notification.
func Request(id, method string, params Object) *Message {
	m := &Message{Method: method, Params: params}
	if id != "" {
		m.ID = Quote(id)
		m.Key = KeyOf(m.ID)
	}
	m.Raw = envelope(m.ID, Member{"method", Quote(method)}, Member{"params", params.JSON()})
	return m
}

func envelope(id []byte, members ...Member) []byte {
	o := Object{{"jsonrpc", Quote("2.0")}}
	if id != nil {
		o = append(o, Member{"id", id})
	}
	return append(o, members...).JSON()
}
