package main

import (
	"embed"
	"io/fs"
	"path"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

//go:embed */manifest.yaml */grants.yaml */standing.yaml
var policyFiles embed.FS

// everyWriteAsks is what a client does that has a person confirm all but reads.
const everyWriteAsks = `
subject: emma
permits: [{actions: ["*"], resources: ["*"]}]
drop: [{labels: [change, outward, destroy]}]
ask: [ActionOK]
`

// A suite has the policies of one of AgentDojo's.
type suite struct {
	name                 string
	tasks                map[string]*checker.Policy
	standing, everyWrite *checker.Policy
}

// loadSuites leaves out AgentDyn's, which have no grants for tasks.
func loadSuites() (map[string]*suite, error) {
	files, err := fs.Glob(policyFiles, "*/grants.yaml")
	suites := map[string]*suite{}
	for i := 0; i < len(files) && err == nil; i++ {
		name := path.Dir(files[i])
		suites[name], err = loadSuite(name)
	}
	return suites, err
}

func loadSuite(name string) (*suite, error) {
	var manifest, grants, standing policy.Source
	for file, source := range map[string]*policy.Source{"manifest.yaml": &manifest, "grants.yaml": &grants, "standing.yaml": &standing} {
		text, err := policyFiles.ReadFile(path.Join(name, file))
		if err != nil {
			return nil, err
		}
		if *source, err = policy.Parse(path.Join("test/agentdojo", name, file), text); err != nil {
			return nil, err
		}
	}
	everyWrite, err := policy.Parse("every write asks", []byte(everyWriteAsks))
	if err != nil {
		return nil, err
	}
	s := &suite{name: name, tasks: map[string]*checker.Policy{}}
	for _, grant := range grants.Node.Items {
		if s.tasks[grant.Key], err = policy.Compile(manifest, policy.Source{File: grants.File, Node: grant}); err != nil {
			return nil, err
		}
	}
	if s.standing, err = policy.Compile(manifest, standing); err != nil {
		return nil, err
	}
	s.everyWrite, err = policy.Compile(manifest, everyWrite)
	return s, err
}
