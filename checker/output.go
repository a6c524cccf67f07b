package checker

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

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
	// Vouched and Links are from the yields that have Vouches and SameSite.
	Vouched []string `json:"vouched,omitzero"`
	Links   []string `json:"links,omitzero"`
	Claim   *Claim   `json:"claim,omitzero"`
}

// Observe hashes the output of a step, which called the named tool, and reads
// the resources in its typed fields. Past the limits on yields it leaves the
// rest out, which can only take authority away.
func (p *Policy) Observe(step, toolName string, out Output) (Observation, error) {
	o := Observation{Step: step, Failed: out.Failed, Claim: out.Claim}
	if out.Failed {
		return o, nil
	}
	var yields []yield
	if t := p.tools[toolName]; t != nil {
		yields = t.yields
	}
	parsed, hash, err := out.read(len(yields) > 0)
	if err != nil {
		return o, fmt.Errorf("the structured output: %w", err)
	}
	h := harvest{policy: p, work: harvestWork}
	for i := range yields {
		if y := &yields[i]; y.Text && parsed.Kind == jsontree.Null {
			h.gather(y, &jsontree.Node{Kind: jsontree.String, Text: out.Text})
		} else {
			h.gather(y, &parsed)
		}
	}
	o.Hash, o.Yields, o.Vouched, o.Links = hash, h.yields.sorted(), h.vouched.sorted(), h.links.sorted()
	return o, nil
}

// read hashes an output, and parses it if that is wanted or the hash needs it.
func (out *Output) read(wanted bool) (parsed jsontree.Node, hash Digest, err error) {
	if len(out.Structured) == 0 {
		if wanted && len(out.Text) <= maxParsedText {
			parsed = jsontree.ParseOutput(out.Text)
		}
		return parsed, jsontree.TextDigest(out.Text), nil
	}
	if jsontree.TooManyValues([]byte(out.Structured)) {
		return parsed, sha256.Sum256(out.Structured), nil
	}
	if parsed, err = jsontree.ParseJSON(out.Structured); err == nil {
		return parsed, parsed.Digest(), nil
	}
	if jsontext.Value(out.Structured).IsValid(jsontext.AllowInvalidUTF8(true)) { // half an emoji has no canonical form
		return (&Output{Text: string(out.Structured)}).read(wanted)
	}
	return parsed, hash, err
}

// Validate reports whether the observation is well formed and within the
// limits of size.
func (o *Observation) Validate() error {
	var claim Claim
	if o.Claim != nil {
		claim = *o.Claim
	}
	for _, names := range [][]string{o.Yields, o.Vouched, o.Links, claim.Resources} {
		if !fits(names) {
			return fmt.Errorf("an output lists at most %d resources, in %d bytes of UTF-8", maxYields, maxYieldBytes)
		}
	}
	if !o.Failed && o.Hash.IsZero() {
		return errors.New("the output has no hash")
	}
	return errors.Join(ident.Check("step", o.Step), checkWords(claim.Producer, claim.Hash, claim.Schema))
}

// Digest hashes the observation, less the Links, of which a record keeps only
// some. A retry has the same digest.
func (o *Observation) Digest() Digest {
	b := appendStrings(make([]byte, 0, 256), o.Step, strconv.FormatBool(o.Failed), string(o.Hash[:]), strconv.Itoa(len(o.Yields)))
	b = appendStrings(b, o.Yields...)
	if len(o.Vouched) > 0 {
		b = appendStrings(appendStrings(b, "vouched", strconv.Itoa(len(o.Vouched))), o.Vouched...)
	}
	if c := o.Claim; c != nil {
		b = appendStrings(b, c.Producer, c.Hash, c.Schema, strconv.FormatBool(c.Resources == nil))
		b = appendStrings(b, c.Resources...)
	}
	return sha256.Sum256(b)
}

// MapPaths replaces the name of each path that an observation yields.
func (p *Policy) MapPaths(o *Observation, rename func(name string) string) {
	for _, names := range []*[]string{&o.Yields, &o.Vouched} {
		var renamed nameList
		for _, name := range *names {
			r, err := p.resource(name)
			if err == nil && isPath(r.Type()) {
				r, err = r.Type().Resource(rename(strings.TrimPrefix(name, r.Type().Name()+":")))
			}
			if err == nil {
				renamed.add(r)
			}
		}
		*names = renamed.sorted()
	}
}
