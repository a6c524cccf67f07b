// Package docs keeps the documentation and the JSON Schemas true.
package docs

import (
	"encoding/json"
	"maps"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/trial/scenario"
)

const root = "../../"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func readSchema(file string) (*jsonschema.Schema, error) {
	s := new(jsonschema.Schema)
	return s, json.Unmarshal(must(os.ReadFile(root+"docs/schemas/"+file)), s)
}

func validate(kind string, document jsontree.Node) error {
	schema := must(must(readSchema(kind + ".schema.json")).Resolve(&jsonschema.ResolveOptions{
		BaseURI: "file:///" + kind + ".schema.json",
		Loader:  func(uri *url.URL) (*jsonschema.Schema, error) { return readSchema(path.Base(uri.Path)) },
	}))
	var value any
	if err := json.Unmarshal([]byte(document.Canonical()), &value); err != nil {
		return err
	}
	return schema.Validate(value)
}

func TestSchemasHaveTheLoadersKeys(t *testing.T) {
	for kind, values := range map[string][]any{
		"manifest": {checker.Manifest{}, checker.Tool{}, checker.Use{}, checker.Yield{}, checker.Profile{}, checker.Drop{}, checker.Labelling{}, checker.Naming{}, checker.ArgIs{}, checker.Author{}},
		"grant":    {checker.Grant{}, checker.Permit{}, checker.After{}, checker.When{}, checker.Limits{}, checker.ArgLimit{}, checker.Delegation{}, checker.Profile{}, checker.Drop{}, checker.Labelling{}},
		"scenario": {scenario.Step{}, scenario.Citation{}, checker.Claim{}},
	} {
		schema := must(readSchema(kind + ".schema.json"))
		delete(schema.Properties, "include") // the loader resolves it before it decodes
		for _, value := range values {
			var want []string
			for field := range reflect.TypeOf(value).Fields() {
				if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "-" {
					want = append(want, key)
				}
			}
			name, part := reflect.TypeOf(value).Name(), schema
			if !strings.EqualFold(name, kind) {
				part = schema.Defs[name]
			}
			if got := slices.Sorted(maps.Keys(part.Properties)); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
				t.Errorf("%s of the %s schema has %v, and the loader %v", name, kind, got, want)
			}
		}
	}
}

func TestTheRepositorysFilesFitTheirSchemas(t *testing.T) {
	for pattern, kind := range map[string]string{
		"internal/policy/builtin/*.yaml": "manifest", "test/agentdojo/*/manifest.yaml": "manifest", "test/agentdojo/*/grants.yaml": "grant",
		"test/scenarios/[^o]*.yaml": "scenario", "examples/scheduling.yaml": "scenario",
	} {
		files := must(filepath.Glob(root + pattern))
		if len(files) == 0 {
			t.Errorf("no file is %s", pattern)
		}
		for _, file := range files {
			documents := must(policy.Documents(file, must(os.ReadFile(file))))
			if kind == "grant" { // these files map tasks to grants
				documents = documents[0].Items
			}
			for _, document := range documents {
				if err := validate(kind, document); err != nil {
					t.Errorf("%s:%d: %v", file, document.Line, err)
				}
			}
		}
	}
	if validate("grant", must(jsontree.ParseJSON([]byte(`{"subject": "a", "permits": [{"actions": ["read"], "resource": []}]}`)))) == nil {
		t.Error("a misspelt key fits the schema")
	}
}
