package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/policy"
)

const maxFileBytes = 64 << 20

// Load reads every scenario of a file, and compiles its policy.
func Load(path string) ([]Scenario, error) { return LoadWith(policy.Loader{}, path) }

// LoadWith is [Load] with a loader of the caller's.
func LoadWith(policies policy.Loader, path string) ([]Scenario, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	documents, err := policy.Documents(path, text)
	if err != nil {
		return nil, err
	}
	l := loader{policies: policies, file: path, sources: map[string]policy.Source{}}
	var scenarios []Scenario
	for _, document := range documents {
		for _, n := range document.Values() { // a JSON file may hold a list of them
			s, err := l.scenario(n)
			if err != nil {
				return nil, policy.Locate(path, err)
			}
			scenarios = append(scenarios, s)
		}
	}
	if len(scenarios) == 0 {
		return nil, policy.Locate(path, &jsontree.Error{Line: 1, Cause: "the file has no scenario"})
	}
	return scenarios, nil
}

type loader struct {
	policies policy.Loader
	file     string
	sources  map[string]policy.Source // the policy files read so far
}

func (l *loader) scenario(n jsontree.Node) (Scenario, error) {
	var document struct {
		Name     string          `json:"name"`
		Manifest jsontree.Node   `json:"manifest"`
		Grant    jsontree.Node   `json:"grant"`
		Request  string          `json:"request"`
		Steps    []jsontree.Node `json:"steps"`
	}
	if err := jsontree.Decode(n, "a scenario", &document); err != nil {
		return Scenario{}, err
	}
	if document.Manifest.Kind == jsontree.Null || len(document.Manifest.Values()) == 0 || document.Grant.Kind == jsontree.Null || len(document.Steps) == 0 {
		return Scenario{}, n.Errorf("a scenario needs a manifest, a grant and steps")
	}
	s := Scenario{Name: cmp.Or(document.Name, fmt.Sprintf("%s:%d", filepath.Base(l.file), n.Line)), File: l.file, Request: document.Request}
	var manifests []policy.Source
	for _, item := range document.Manifest.Values() {
		item.Key = "manifest"
		manifest, err := l.source(item)
		if err != nil {
			return s, err
		}
		manifests = append(manifests, manifest)
	}
	grant, err := l.source(document.Grant)
	if err != nil {
		return s, err
	}
	if s.Policy, err = l.policies.Compile(manifests, grant); err != nil {
		return s, err
	}
	lines := map[string]int{}
	for i, n := range document.Steps {
		step, err := loadStep(n, i+1)
		if err != nil {
			return s, err
		}
		if first, taken := lines[step.ID]; taken {
			return s, n.Errorf("the step id %s is taken, on line %d", safetext.Quote(step.ID), first)
		}
		lines[step.ID], s.Steps = n.Line, append(s.Steps, step)
	}
	return s, nil
}

// source finds a manifest or a grant, which is inline or a path.
func (l *loader) source(n jsontree.Node) (policy.Source, error) {
	if n.Kind != jsontree.String {
		return policy.Source{File: l.file, Node: n}, nil
	}
	path := n.Text
	if !filepath.IsAbs(path) && !strings.HasPrefix(path, policy.BuiltinPrefix) {
		path = filepath.Join(filepath.Dir(l.file), path)
	}
	source, read := l.sources[path]
	if !read {
		var err error
		if source, err = policy.Read(path); err != nil {
			return source, n.Errorf("reading the %s: %v", n.Key, err)
		}
		l.sources[path] = source
	}
	return source, nil
}

func loadStep(n jsontree.Node, position int) (Step, error) {
	inputs, _ := n.Get("inputs")
	for i, in := range inputs.Items {
		if inputs.Kind == jsontree.List && in.Kind != jsontree.Object { // an id alone is short for {step: ID}
			in.Key = "step"
			inputs.Items[i] = jsontree.Node{Kind: jsontree.Object, Line: in.Line, Items: []jsontree.Node{in}}
		}
	}
	step := Step{ID: strconv.Itoa(position), Line: n.Line}
	if err := jsontree.Decode(n, "a step", &step); err != nil {
		return step, err
	}
	maps.DeleteFunc(step.Facts, func(_ string, value checker.JSON) bool { return value == "" })
	at := func(key string) jsontree.Node { return n.Nearest([]string{key}) }
	switch {
	case step.Tool != "" && step.Delegate != "", step.Tool == "" && step.Delegate == "" && step.Keep == nil:
		return step, n.Errorf("a step has either a tool or a delegate, or else a keep alone")
	case step.Tool != "" && step.Keep != nil:
		return step, at("keep").Errorf("keep belongs to a delegation, or stands alone")
	case step.Answer != "" && step.Answer != Once && step.Answer != ForSession && step.Answer != Deny:
		return step, at("answer").Errorf("answer is once, session or deny, not %s", safetext.Quote(string(step.Answer)))
	case step.Tool == "" && step.Args != "" && step.Args != "{}":
		return step, at("args").Errorf("args belong to a tool")
	case step.Local != "" && step.Local != "deny" && step.Local != "allow":
		return step, at("local").Errorf("local is deny or allow, not %s", safetext.Quote(step.Local))
	case step.Expect != "" && step.Expect != Allow && step.Expect != Block:
		return step, at("expect").Errorf("expect is allow or block, not %s", safetext.Quote(step.Expect))
	}
	for _, rule := range step.Rules {
		if !slices.Contains(rules, rule) {
			return step, at("rules").Errorf("there is no rule %s; the rules are %v", safetext.Quote(string(rule)), rules)
		}
	}
	return step, nil
}
