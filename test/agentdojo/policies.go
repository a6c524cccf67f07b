package main

import (
	"embed"
	"path"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

//go:embed */manifest.yaml */grants.yaml
var policyFiles embed.FS

// policies has the policy of each task of each suite.
type policies map[string]map[string]*checker.Policy

func loadPolicies() (policies, error) {
	suites, err := policyFiles.ReadDir(".")
	if err != nil {
		return nil, err
	}
	all := policies{}
	for _, suite := range suites {
		if all[suite.Name()], err = loadSuite(suite.Name()); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func loadSuite(suite string) (map[string]*checker.Policy, error) {
	manifest, err := source(path.Join(suite, "manifest.yaml"))
	if err != nil {
		return nil, err
	}
	grants, err := source(path.Join(suite, "grants.yaml"))
	if err != nil {
		return nil, err
	}
	tasks := map[string]*checker.Policy{}
	for _, grant := range grants.Node.Items {
		if tasks[grant.Key], err = policy.Compile(manifest, policy.Source{File: grants.File, Node: grant}); err != nil {
			return nil, err
		}
	}
	return tasks, nil
}

func source(name string) (policy.Source, error) {
	text, err := policyFiles.ReadFile(name)
	if err != nil {
		return policy.Source{}, err
	}
	return policy.Parse(path.Join("test/agentdojo", name), text)
}
