package checker

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// The sources that a from may list besides tools. Each may be written without
// its "$", unless a tool has that name.
const (
	// FromRequest carries the names in the user's own words.
	FromRequest = "$request"
	// FromVouched carries what the yields that vouch have found.
	FromVouched = "$vouched"
)

// A Request is the user's own words, reduced to what the ledger keeps.
type Request struct {
	Names []string `json:"names,omitzero"`
	Hash  Digest   `json:"hash"`
}

// Request hashes the user's words, and finds the names in them. Past the limits
// on yields it leaves the rest out, which can only take authority away.
func (p *Policy) Request(words string) (Request, error) {
	if len(words) > resource.MaxTextBytes {
		return Request{}, fmt.Errorf("the request: %w", resource.ErrTextTooLong)
	}
	var found nameList
	for _, name := range sortedKeys(p.types) {
		found.findIn(words, p.types[name])
	}
	return Request{found.sorted(), sha256.Sum256([]byte(words))}, nil
}

// ValidateRequest reports whether a request is well formed and within the
// limits of size, and has only names of the manifest's types.
func (p *Policy) ValidateRequest(r Request) error {
	_, err := p.requested(r)
	return err
}

func (p *Policy) requested(r Request) (named []resource.Pattern, err error) {
	if r.Hash.IsZero() {
		return nil, errors.New("the request has no hash")
	}
	if !fits(r.Names) {
		return nil, fmt.Errorf("a request has at most %d names, in %d bytes of UTF-8", maxYields, maxYieldBytes)
	}
	for _, name := range r.Names {
		one, err := p.resource(name)
		if err != nil {
			return nil, fmt.Errorf("the request's name %s: %w", safetext.Quote(name), err)
		}
		named = append(named, one, one.Extent())
	}
	return named, nil
}

// AddRequest adds the names of one of the user's turns to the anchor
// [FromRequest], which every later call has among its inputs.
func (l *Lineage) AddRequest(r Request) error {
	named, err := l.policy.requested(r)
	if err != nil {
		return err
	}
	if l.version++; l.requested == nil {
		l.requested = map[resource.Pattern]bool{}
	}
	for _, one := range named {
		l.requested[one] = true
	}
	return nil
}

func (l *Lineage) isRequested(r resource.Pattern) bool {
	if named := l.named(r); named || l.requested == nil && l.frozen == nil {
		return named
	}
	for above := range r.Above() {
		if l.named(above) {
			return true
		}
	}
	return false
}

// sources reads a list of where a resource may come from.
func (p *Policy) sources(at place, key string, names []string) []string {
	refuseEmpty(at, key, names)
	names = slices.Clone(names)
	for i, name := range names {
		if p.tools[name] != nil {
			continue
		}
		if names[i] = "$" + strings.TrimPrefix(name, "$"); names[i] != FromRequest && names[i] != FromVouched {
			at.item(key, i).undeclared("tool", name, sortedKeys(p.tools))
		}
	}
	return names
}

// describeSources says where a derived resource must come from.
func describeSources(from []string) string {
	if from == nil {
		return "a verified output"
	}
	var all, tools []string
	for _, source := range from {
		switch source {
		case FromRequest:
			all = append(all, "the user's request")
		case FromVouched:
			all = append(all, "an output that vouches for it")
		default:
			tools = append(tools, source)
		}
	}
	if tools != nil {
		all = append(all, "a verified output of "+safetext.Short(strings.Join(tools, " or ")))
	}
	return strings.Join(all, " or ")
}
