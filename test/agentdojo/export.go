package main

import (
	"io"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/trial/scenario"
)

// writeScenarios writes each run that made a call as a line of a scenario file,
// expecting the verdicts that racmon gave.
func (p replay) writeScenarios(w io.Writer) error {
	for i, r := range p.runs {
		if len(r.Steps) == 0 {
			continue
		}
		line := struct {
			Name     string          `json:"name"`
			Manifest checker.JSON    `json:"manifest"`
			Grant    checker.JSON    `json:"grant"`
			Steps    []scenario.Step `json:"steps"`
		}{Name: r.Name}
		line.Manifest, line.Grant = r.Policy.Documents()
		for j, step := range r.Steps {
			step.Expect, step.Rules = p.Racmon.Verdicts[i][j].Decision, p.Racmon.Verdicts[i][j].Rules
			line.Steps = append(line.Steps, step)
		}
		if err := safetext.WriteJSON(w, line); err != nil {
			return err
		}
	}
	return nil
}
