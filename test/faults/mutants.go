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
}

type programs struct{ natsServer, racmon string }

func buildPrograms(mutantName string) (p programs, err error) {
	dir, err := rig.Build("nats", "github.com/nats-io/nats-server/v2")
	if err != nil {
		return p, err
	}
	p.natsServer = filepath.Join(dir, "nats-server")
	if mutantName == "" {
		dir, err = rig.Programs()
	} else {
		dir, err = buildMutant(mutantName)
	}
	p.racmon = filepath.Join(dir, "racmon")
	return p, err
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
