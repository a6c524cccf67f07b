package checker

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

const (
	maxPolicyBytes = 512 << 10
	maxActions     = 256
	maxPatterns    = 4096 // in a grant's permits, and in each profile's
)

// A Policy is a manifest and a grant, checked and compiled. It never changes,
// and any number of sessions and goroutines may share it.
type Policy struct {
	manifestJSON, grantJSON JSON

	vocabulary
	facts map[string]JSON
	tools map[string]*tool

	subject      string
	mode         Mode
	permits      []permit
	root         *Basis
	excepting    []*permit // those with an except
	never        []resource.Exception
	hidden       []resource.Exception // those of never that are not visible
	trust        resource.Set
	labellings   []labelling
	after        []afterRule
	terms        int // of conjunctions
	pins         []pin
	entry        actionSet
	callLimits   []int // by action; negative for none
	retries      []int // by action
	delegatees   []string
	anyDelegatee bool
	maxDepth     int
	ask          []Rule
	shadow       bool
	quarantine   int

	profiles     []*profile // all that the two documents have
	labelled     bool       // some use has an effect, or some after rule matches a label
	heedsOutputs bool       // of every tool
}

// A PolicyError is a fault in a manifest or a grant.
type PolicyError struct {
	// Path leads to the fault by keys and list indexes, from "manifest" or "grant".
	Path  []string
	Cause string
}

func (e *PolicyError) Error() string {
	return safetext.Short(strings.Join(e.Path, ".")) + ": " + e.Cause
}

// Compile checks a manifest and a grant against each other. It refuses, with
// a [*PolicyError], whatever is undeclared, cyclic or unable ever to match.
func Compile(manifest Manifest, grant Grant) (*Policy, error) {
	manifestJSON, err := json.Marshal(manifest)
	if err != nil {
		return nil, &PolicyError{[]string{"manifest"}, err.Error()}
	}
	grantJSON, err := json.Marshal(grant)
	if err != nil {
		return nil, &PolicyError{[]string{"grant"}, err.Error()}
	}
	return ParsePolicy(manifestJSON, grantJSON)
}

// ParsePolicy is [Compile] for a manifest and a grant in JSON.
func ParsePolicy(manifestJSON, grantJSON []byte) (*Policy, error) {
	if size := len(manifestJSON) + len(grantJSON); size > maxPolicyBytes {
		return nil, &PolicyError{[]string{"manifest"}, fmt.Sprintf("with the grant it takes %d bytes as JSON; the limit is %d", size, maxPolicyBytes)}
	}
	p := new(Policy)
	var manifest Manifest
	var grant Grant
	var err error
	if p.manifestJSON, err = parseStrictly(manifestJSON, &manifest); err != nil {
		return nil, &PolicyError{[]string{"manifest"}, err.Error()}
	}
	if p.grantJSON, err = parseStrictly(grantJSON, &grant); err != nil {
		return nil, &PolicyError{[]string{"grant"}, err.Error()}
	}
	var fault error
	p.compileManifest(place{&fault, []string{"manifest"}}, &manifest)
	if fault == nil {
		p.compileGrant(place{&fault, []string{"grant"}}, &grant)
	}
	if fault != nil {
		return nil, fault
	}
	return p, nil
}

func parseStrictly[T any](data []byte, into *T) (JSON, error) {
	canonical, err := ParseJSON(data)
	if err != nil {
		return "", err
	}
	if err := json.Unmarshal([]byte(canonical), into, json.RejectUnknownMembers(true)); err != nil {
		if errors.Is(err, json.ErrUnknownName) {
			return "", errors.New(safetext.Short(err.Error()) + "; if that is no slip, it is of a later release, so upgrade racmon")
		}
		return "", errors.New(safetext.Short(err.Error()))
	}
	return canonical, nil
}

// digestOf identifies a part of a policy by what it says.
func digestOf[T Profile | Drop](source T) Digest {
	text, _ := json.Marshal(source, json.Deterministic(true)) // it was read from JSON
	return sha256.Sum256(text)
}

// Documents returns the manifest and the grant as [ParsePolicy] takes them.
func (p *Policy) Documents() (manifest, grant JSON) { return p.manifestJSON, p.grantJSON }

// Manifest returns a copy of the manifest.
func (p *Policy) Manifest() (m Manifest) {
	_ = json.Unmarshal([]byte(p.manifestJSON), &m) // it parsed when p was compiled
	return m
}

// Grant returns a copy of the grant.
func (p *Policy) Grant() (g Grant) {
	_ = json.Unmarshal([]byte(p.grantJSON), &g) // it parsed when p was compiled
	return g
}

// Shadow returns the grant's Shadow, without copying the grant.
func (p *Policy) Shadow() bool { return p.shadow }

// Quarantine returns the grant's Quarantine, without copying the grant.
func (p *Policy) Quarantine() int { return p.quarantine }

// A place is a position in a policy being compiled. The first fault at any
// place sticks; compiling goes on after it, and the result is thrown away.
type place struct {
	fault *error
	path  []string
}

func (at place) key(keys ...string) place { return place{at.fault, slices.Concat(at.path, keys)} }

func (at place) item(key string, i int) place { return at.key(key, strconv.Itoa(i)) }

func (at place) refuse(format string, args ...any) {
	if *at.fault == nil {
		*at.fault = &PolicyError{at.path, fmt.Sprintf(format, args...)}
	}
}

func (at place) undeclared(noun, name string, declared []string) {
	at.refuse("the %s %s is not declared in the manifest, which has: %s", noun, safetext.Quote(name), safetext.List(declared))
}

// refuseEmpty refuses a list that is given but has nothing in it.
func refuseEmpty[T any](at place, key string, list []T) {
	if list != nil && len(list) == 0 {
		at.key(key).refuse("an empty list can never match; fill it or leave it out")
	}
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
