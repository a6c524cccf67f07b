package checker

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/jsontree"
)

const (
	maxYields     = 8192
	maxYieldBytes = 256 << 10
	maxParsedText = 8 << 20 // longer text is hashed, and yields nothing
)

// An Output is what a tool gave back.
type Output struct {
	// Text is the output, unless Structured is set.
	Text       string          `json:"text,omitzero"`
	Structured json.RawMessage `json:"structured,omitzero"`
	// Failed says that the call failed. It then leaves no anchor.
	Failed bool   `json:"failed,omitzero"`
	Claim  *Claim `json:"claim,omitzero"`
}

// A Claim is a tool's own report of its output. Each part that is given must
// agree with what the controller observed, or the output has no anchor.
type Claim struct {
	Producer string `json:"producer,omitzero"`
	Hash     string `json:"hash,omitzero"`
	// Resources, if not nil, are all that the anchor will carry.
	Resources []string `json:"resources,omitzero"`
	Schema    string   `json:"schema,omitzero"`
}

// An Observation is an output reduced to what the ledger keeps.
type Observation struct {
	Step   string   `json:"step"`
	Failed bool     `json:"failed,omitzero"`
	Hash   Digest   `json:"hash,omitzero"`
	Yields []string `json:"yields,omitzero"`
	Claim  *Claim   `json:"claim,omitzero"`
}

// Observe hashes the output of a step, which called the named tool, and reads
// the resources in its typed fields. Past the limits on yields it leaves the
// rest out, which can only take authority away.
func (p *Policy) Observe(step, toolName string, out Output) (Observation, error) {
	o := Observation{Step: step, Failed: out.Failed, Claim: out.Claim}
	if out.Failed {
		return o, nil
	}
	t := p.tools[toolName]
	yields := t != nil && len(t.yields) > 0
	var parsed jsontree.Node
	if len(out.Structured) > 0 {
		var err error
		if parsed, err = jsontree.ParseJSON(out.Structured); err != nil {
			return o, fmt.Errorf("the structured output: %w", err)
		}
		o.Hash = sha256.Sum256([]byte(parsed.Canonical()))
	} else if o.Hash = sha256.Sum256([]byte(out.Text)); yields {
		parsed = parseText(out.Text)
	}
	if yields {
		o.Yields = t.yielded(parsed)
	}
	return o, nil
}

// parseText returns null for free text. Any prose is a YAML scalar, so only a
// list or an object counts as YAML.
func parseText(text string) jsontree.Node {
	if len(text) > maxParsedText {
		return jsontree.Node{}
	}
	if n, err := jsontree.ParseJSON([]byte(text)); err == nil {
		return n
	}
	if documents, err := jsontree.ParseYAML([]byte(text)); err == nil && len(documents) == 1 && len(documents[0].Items) > 0 {
		return documents[0]
	}
	return jsontree.Node{}
}

// fitting returns how many of the names are within the limits on yields.
func fitting(names []string) int {
	size := 0
	for i, name := range names {
		if size += len(name); i == maxYields || size > maxYieldBytes {
			return i
		}
	}
	return len(names)
}

// Validate reports whether the observation is well formed and within the
// limits of size.
func (o *Observation) Validate() error {
	var claim Claim
	if o.Claim != nil {
		claim = *o.Claim
	}
	for _, names := range [][]string{o.Yields, claim.Resources} {
		if fitting(names) < len(names) || slices.ContainsFunc(names, func(s string) bool { return !utf8.ValidString(s) }) {
			return fmt.Errorf("an output lists at most %d resources, in %d bytes of UTF-8", maxYields, maxYieldBytes)
		}
	}
	if !o.Failed && o.Hash.IsZero() {
		return errors.New("the output has no hash")
	}
	return errors.Join(ident.Check("step", o.Step), checkWords(claim.Producer, claim.Hash, claim.Schema))
}

// Digest hashes the whole observation. A retry has the same digest.
func (o *Observation) Digest() Digest {
	b := appendStrings(make([]byte, 0, 256), o.Step, strconv.FormatBool(o.Failed), string(o.Hash[:]), strconv.Itoa(len(o.Yields)))
	b = appendStrings(b, o.Yields...)
	if c := o.Claim; c != nil {
		b = appendStrings(b, c.Producer, c.Hash, c.Schema, strconv.FormatBool(c.Resources == nil))
		b = appendStrings(b, c.Resources...)
	}
	return sha256.Sum256(b)
}
