package main

import (
	"io"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/internal/evaluation"
)

// export writes each run that made a call as a line of a scenario file,
// expecting the verdicts that racmon gave in that setting.
func (p *replay) export(in setting, racmon evaluation.Guard) func(io.Writer) error {
	return func(w io.Writer) error {
		for i, s := range in.of(p.runs) {
			if len(s.Steps) == 0 {
				continue
			}
			line := struct {
				Name     string          `json:"name"`
				Manifest checker.JSON    `json:"manifest"`
				Grant    checker.JSON    `json:"grant"`
				Request  string          `json:"request,omitzero"`
				Steps    []scenario.Step `json:"steps"`
			}{Name: s.Name, Request: s.Request}
			line.Manifest, line.Grant = s.Policy.Documents()
			for j, step := range s.Steps {
				verdict := &racmon.Verdicts[i][j]
				step.Expect, step.Rules, step.Asked = verdict.Decision, verdict.Rules, &verdict.Asked
				line.Steps = append(line.Steps, step)
			}
			if err := safetext.WriteJSON(w, line); err != nil {
				return err
			}
		}
		return nil
	}
}
