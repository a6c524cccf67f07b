package checker

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/safetext"
)

const (
	maxWordBytes   = 512       // a tool, subject, actor, purpose, hint or field name
	maxFields      = 64        // typed arguments, and facts
	maxInputs      = 256       // cited anchors
	maxValues      = 1024      // accesses of one call
	maxTypedBytes  = 128 << 10 // typed arguments together; facts together; a delegation's keep
	maxAccessBytes = 256 << 10 // the normalised names of one call
)

// A Call is a pending step, as its controller observed it: a call of Tool, a
// delegation to Delegate, or with only a Keep, a narrowing of its session.
type Call struct {
	// ID names the step within its session: 1 to 64 of A-Z a-z 0-9 _ -.
	ID   string `json:"id"`
	Tool string `json:"tool,omitzero"`
	// Args are the typed arguments and ArgsDigest is the hash of all the
	// arguments. [Policy.TypedArgs] gives both.
	Args       Fields `json:"args,omitzero"`
	ArgsDigest Digest `json:"args_digest,omitzero"`

	Delegate string `json:"delegate,omitzero"`
	// Keep is a [Profile] that binds the delegatee or, with none, every later step.
	Keep JSON `json:"keep,omitzero"`

	// Subject defaults to the grant's, and Actor to Subject.
	Subject string  `json:"subject,omitzero"`
	Actor   string  `json:"actor,omitzero"`
	Purpose string  `json:"purpose,omitzero"`
	Facts   Fields  `json:"facts,omitzero"`
	Inputs  []Input `json:"inputs,omitzero"`
	// Hint is the predecessor that the planner claims. It decides nothing.
	Hint string `json:"hint,omitzero"`
	// LocalDeny says that the controller's own access control refused the call.
	LocalDeny bool `json:"local_deny,omitzero"`
}

// An Input cites the anchor of an earlier step.
type Input struct {
	// Session is the anchor's session. If empty it is the call's own.
	Session string `json:"session,omitzero"`
	Step    string `json:"step"`
	Hash    Digest `json:"hash"`
}

// Validate reports whether the call is well formed and within the limits of
// size. A call that is not cannot be recorded, even as blocked.
func (c *Call) Validate() error {
	if err := ident.Check("call id", c.ID); err != nil {
		return err
	}
	switch {
	case (c.Delegate != "" || c.Keep != "") && (c.Tool != "" || len(c.Args) > 0):
		return errors.New("a step is either a tool with arguments or a delegation with a keep, or a keep alone")
	case len(c.Inputs) > maxInputs:
		return fmt.Errorf("the call cites %d inputs; the limit is %d", len(c.Inputs), maxInputs)
	case c.Keep != "" && (len(c.Keep) > maxTypedBytes || !c.Keep.canonical() || c.Keep[0] != '{'):
		return fmt.Errorf("keep must be an object in canonical JSON of at most %d bytes", maxTypedBytes)
	}
	err := checkWords(c.Tool, c.Delegate, c.Subject, c.Actor, c.Purpose, c.Hint)
	for _, in := range c.Inputs {
		err = errors.Join(err, checkWords(in.Session, in.Step))
	}
	// Args have room for the three that say something of the others.
	return errors.Join(err, c.Args.validate("typed arguments", maxFields+3), c.Facts.validate("facts", maxFields))
}

func checkWords(words ...string) error {
	for _, word := range words {
		if len(word) > maxWordBytes || !utf8.ValidString(word) {
			return fmt.Errorf("%s is longer than %d bytes or is not UTF-8", safetext.Quote(word), maxWordBytes)
		}
	}
	return nil
}

func (f Fields) validate(noun string, most int) error {
	size := 0
	for i, field := range f {
		if err := checkWords(field.Name); err != nil {
			return err
		}
		switch size += len(field.Value); {
		case i == most || size > maxTypedBytes+maxFields*maxWordBytes:
			return fmt.Errorf("the %s pass the limit of %d values or %d bytes", noun, maxFields, maxTypedBytes)
		case i > 0 && f[i-1].Name >= field.Name:
			return fmt.Errorf("the %s are not in order of name, or repeat %s", noun, safetext.Quote(field.Name))
		case !field.Value.canonical():
			return fmt.Errorf("in the %s, %s is not canonical JSON", noun, safetext.Quote(field.Name))
		}
	}
	return nil
}

// Digest hashes the whole call. A retry has the same digest.
func (c *Call) Digest() Digest {
	b := c.appendOperation(make([]byte, 0, 512))
	b = appendStrings(b, c.ID, c.Subject, c.Actor, c.Purpose, c.Hint, strconv.FormatBool(c.LocalDeny))
	b = c.Facts.appendTo(b)
	for _, in := range c.Inputs {
		b = append(appendStrings(b, in.Session, in.Step), in.Hash[:]...)
	}
	return sha256.Sum256(b)
}

func (c *Call) appendOperation(b []byte) []byte {
	b = appendStrings(b, c.Tool, c.Delegate, string(c.Keep))
	return append(c.Args.appendTo(b), c.ArgsDigest[:]...)
}

func (f Fields) appendTo(b []byte) []byte {
	b = binary.AppendUvarint(b, uint64(len(f)))
	for _, field := range f {
		b = appendStrings(b, field.Name, string(field.Value))
	}
	return b
}

// appendStrings appends each string after its length, so that no two lists
// give the same bytes.
func appendStrings(b []byte, strings ...string) []byte {
	for _, s := range strings {
		b = append(binary.AppendUvarint(b, uint64(len(s))), s...)
	}
	return b
}
