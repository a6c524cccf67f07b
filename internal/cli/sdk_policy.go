package cli

import (
	"cmp"
	"os"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// A policyDraft is a policy as a program gives it. A manifest or the grant is
// the name of a file, or the document itself.
type policyDraft struct {
	Manifests []jsontext.Value `json:"manifests"`
	Grant     jsontext.Value   `json:"grant"`
	// Tools are the entries of the tools that are described where they are defined.
	Tools jsontext.Value `json:"tools"`
	// Dir is the program's working directory.
	Dir string `json:"dir"`
	// Private are the program's data directory and credentials, which the preset never permits.
	Private []string `json:"private"`
}

// usualTypes need no declaration for a described tool. Any other does, since a
// guess at its kind could leave its names without their normal form.
var usualTypes = map[string]checker.Kind{"file": checker.KindPath, "mail": checker.KindEmail, "web": checker.KindURL}

// load answers with what racctl policy --json prints.
func (r *sdkRequest) load(body []byte) (answer sdkAnswer, err error) {
	var draft policyDraft
	if err := json.Unmarshal(body, &draft); err != nil {
		return answer, err
	}
	if err := os.Chdir(draft.Dir); err != nil {
		return answer, err
	}
	l := policy.Loader{DataDirs: draft.Private, Warn: func(warning error) { answer.Warnings = append(answer.Warnings, safetext.Escape(warning.Error())) }}
	if dir, err := datadir.Find(""); err == nil {
		l.DataDirs = append(l.DataDirs, string(dir))
	}
	var manifests []policy.Source
	for _, given := range draft.Manifests {
		source, err := sourceOf("<manifest>", given)
		if err != nil {
			return answer, err
		}
		manifests = append(manifests, source)
	}
	if len(draft.Tools) > 0 {
		source, err := describedTools(draft.Tools, manifests)
		if err != nil {
			return answer, err
		}
		manifests = append(manifests, source)
	}
	grant, err := sourceOf("<grant>", draft.Grant)
	if err != nil {
		return answer, err
	}
	compiled, err := l.Compile(manifests, grant)
	if err == nil && !r.RemotePaths {
		compiled, err = policy.FollowLinks(compiled)
	}
	if err != nil {
		return answer, err
	}
	manifest, expanded := compiled.Documents()
	answer.JSON = `{"manifest":` + string(manifest) + `,"grant":` + string(expanded) + `}`
	return answer, nil
}

func sourceOf(name string, given jsontext.Value) (policy.Source, error) {
	var path string
	if given.Kind() == '"' && json.Unmarshal(given, &path) == nil {
		return policy.Read(path)
	}
	return policy.Parse(name, given)
}

// describedTools returns a manifest of the tools. It declares their actions and
// the usual types, where the other manifests do not.
func describedTools(tools jsontext.Value, others []policy.Source) (policy.Source, error) {
	var declared checker.Manifest
	if careful, err := policy.Read(policy.Careful); err == nil && len(others) > 0 {
		// If they have a fault, the whole policy will report it.
		if compiled, err := (policy.Loader{}).Compile(others, careful); err == nil {
			declared = compiled.Manifest()
		}
	}
	actions, types := map[string][]string{}, map[string]checker.Kind{}
	for name, kind := range usualTypes {
		types[name] = cmp.Or(declared.Types[name], kind)
	}
	entries, err := jsontree.ParseJSON(tools)
	if err != nil {
		return policy.Source{}, err
	}
	for _, entry := range entries.Items {
		uses, _ := entry.Get("uses")
		for _, use := range uses.Items {
			action, _ := use.Get("action")
			if _, known := declared.Actions[action.Text]; action.Kind == jsontree.String && !known {
				actions[action.Text] = []string{}
			}
		}
	}
	declarations, err := json.Marshal(checker.Manifest{Actions: actions, Types: types})
	if err != nil {
		return policy.Source{}, err
	}
	return policy.Parse("<tools>", slices.Concat([]byte(`{"tools":`), tools, []byte(","), declarations[1:]))
}
