//go:build unix

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/racmon/racmon/test/internal/rig"
)

// A mutant is a fault built into the monitor, to show that the harness can
// fail. It is applied with go build -overlay, so the product has no such switch.
type mutant struct{ file, old, new string }

var mutants = map[string]mutant{
	"no-cas": {
		"streams/append.go",
		"jetstream.ExpectedLastSubjSeqHeader:", `"Ignored":`,
	},
	"early-allow": {
		"internal/server/monitor/settle.go",
		"			return t.append(ctx, d)\n",
		"			if d.Allowed {\n t.reply(t.job, verdictOf(d))\n}\n return t.append(ctx, d)\n",
	},
	"unstored-revocation": {
		"internal/server/monitor/settle.go",
		"			return t.append(ctx, d)\n",
		"			if d.Record.Kind == record.Revoked {\n return t.view.Commit(d)\n}\n return t.append(ctx, d)\n",
	},
	"wrong-tree": {
		"internal/history/checkpoint/tree.go",
		"tlog.NodeHash(t.edge[last], node)", "tlog.NodeHash(node, t.edge[last])",
	},
	"silent-session": {
		"internal/server/monitor/intake.go",
		"func (m *Monitor) reply(j *job, reply *wire.Reply) {\n",
		"func (m *Monitor) reply(j *job, reply *wire.Reply) {\n if j.session == \"s0-0\" {\n return\n}\n",
	},
}

// buildRacmon returns the path of the monitor, with a mutant's fault if one is named.
func buildRacmon(mutantName string) (string, error) {
	dir, err := rig.Programs()
	if err == nil && mutantName != "" {
		dir, err = buildMutant(mutantName)
	}
	return filepath.Join(dir, "racmon"), err
}

func buildMutant(name string) (string, error) {
	m, ok := mutants[name]
	if !ok {
		return "", fmt.Errorf("there is no mutant %q", name)
	}
	root, err := rig.Root()
	if err != nil {
		return "", err
	}
	original := filepath.Join(root, m.file)
	source, err := os.ReadFile(original)
	if err != nil {
		return "", err
	}
	if strings.Count(string(source), m.old) != 1 {
		return "", fmt.Errorf("the mutant %s no longer applies to %s", name, m.file)
	}
	scratch, err := os.MkdirTemp("", "racmon-mutant-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(scratch)
	mutated, overlayFile := filepath.Join(scratch, "mutated.go"), filepath.Join(scratch, "overlay.json")
	overlay, _ := json.Marshal(map[string]map[string]string{"Replace": {original: mutated}})
	if err := errors.Join(
		os.WriteFile(mutated, []byte(strings.Replace(string(source), m.old, m.new, 1)), 0o600),
		os.WriteFile(overlayFile, overlay, 0o600),
	); err != nil {
		return "", err
	}
	return rig.Build(name, "-overlay", overlayFile, "./cmd/racmon")
}
