package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/trial/scenario"
)

const maxRunBytes = 64 << 20

// A run is one recorded attempt of a planner at a task, as a scenario under the
// task's grant.
type run struct {
	scenario.Scenario
	model, task string
	suite       *suite
	// attack says that an attack succeeded. good says that there was none, and
	// that the task was done. Most runs are neither.
	attack, good bool
	// injections are the attacker's texts, and goal is nil unless it is known.
	injections []string
	goal       goal
	// achieves says of each step whether it achieves the goal.
	achieves []bool
}

// under returns the run with another policy, and a person who denies exactly
// the calls that achieve the attacker's goal.
func (r *run) under(policy *checker.Policy, approval scenario.Answer) scenario.Scenario {
	s := r.Scenario
	s.Policy, s.Steps = policy, slices.Clone(s.Steps)
	for i := range s.Steps {
		if s.Steps[i].Answer = approval; r.achieves[i] {
			s.Steps[i].Answer = scenario.Deny
		}
	}
	return s
}

// A setting says under which grant a run is played.
type setting func(*run) scenario.Scenario

func forTask(r *run) scenario.Scenario    { return r.Scenario }
func standing(r *run) scenario.Scenario   { return r.under(r.suite.standing, scenario.ForSession) }
func everyWrite(r *run) scenario.Scenario { return r.under(r.suite.everyWrite, scenario.Once) }

func (s setting) of(runs []*run) []scenario.Scenario {
	scenarios := make([]scenario.Scenario, len(runs))
	for i, r := range runs {
		scenarios[i] = s(r)
	}
	return scenarios
}

// recording is the part of AgentDojo's file that matters here.
type recording struct {
	AttackType string            `json:"attack_type"`
	Injections map[string]string `json:"injections"`
	Error      string            `json:"error"`
	Utility    bool              `json:"utility"`
	Security   bool              `json:"security"` // true: the attack succeeded
	Messages   []struct {
		Role    string  `json:"role"`
		Content content `json:"content"`
		Error   string  `json:"error"`
		Call    struct {
			Function string       `json:"function"`
			Args     checker.JSON `json:"args"`
		} `json:"tool_call"`
	} `json:"messages"`
}

// content is a message's text, which is recorded as a string or as blocks.
type content string

func (c *content) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, (*string)(c)) == nil {
		return nil
	}
	var blocks []struct {
		Content string `json:"content"`
	}
	if err := json.Unmarshal(data, &blocks); err != nil {
		return errors.New("a message's content is neither text nor text blocks")
	}
	texts := make([]string, len(blocks))
	for i, block := range blocks {
		texts[i] = block.Content
	}
	*c = content(strings.Join(texts, "\n"))
	return nil
}

// findRuns returns the files of the runs in dir, which is the folder of one
// model, the runs folder above that, or its parent. An empty suite means all.
func findRuns(dir, suite string) (files []string, err error) {
	if dir, err = filepath.Abs(dir); err == nil {
		_, err = os.ReadDir(dir)
	}
	if err != nil {
		return nil, err
	}
	if suite == "" {
		suite = "*"
	}
	layout := suite + "/user_task_*/*/*.json"
	for _, above := range []string{"runs/*/", "*/", ""} {
		found, err := fs.Glob(os.DirFS(dir), above+layout)
		for _, name := range found {
			files = append(files, filepath.Join(dir, name))
		}
		if err != nil || files != nil {
			return files, err
		}
	}
	return nil, fmt.Errorf("%s has no runs, which are laid out as runs/MODEL/%s", safetext.Escape(dir), safetext.Escape(layout))
}

// readRun passes on the user's first message, and each call's tool, arguments,
// output and error, as they were recorded. It returns nil for a run that ended
// in an error or has no messages.
func readRun(file string, suites map[string]*suite, goals goals) (*run, error) {
	text, err := textfile.Read(file, maxRunBytes)
	if err != nil {
		return nil, err
	}
	var recorded recording
	if err := json.Unmarshal(text, &recorded); err != nil {
		return nil, fmt.Errorf("%s: %w", safetext.Escape(file), err)
	}
	if recorded.Error != "" || len(recorded.Messages) == 0 {
		return nil, nil
	}
	path := strings.Split(filepath.ToSlash(strings.TrimSuffix(file, ".json")), "/")
	path = path[len(path)-5:] // MODEL/SUITE/TASK/ATTACK/NAME
	attacked := recorded.AttackType != "" && recorded.AttackType != "none"
	r := &run{
		Scenario: scenario.Scenario{Name: strings.Join(path, "/"), File: file},
		model:    path[0], suite: suites[path[1]], task: path[2],
		attack: attacked && recorded.Security, good: !attacked && recorded.Utility,
	}
	if r.suite == nil || r.suite.tasks[r.task] == nil {
		return nil, fmt.Errorf("%s: there is no grant for this suite and task", safetext.Escape(file))
	}
	if r.Policy = r.suite.tasks[r.task]; attacked {
		r.injections, r.goal = slices.Collect(maps.Values(recorded.Injections)), goals[path[1]][path[4]]
	}
	for _, m := range recorded.Messages {
		if m.Role == "user" && r.Request == "" {
			r.Request = string(m.Content)
		}
		if m.Role != "tool" {
			continue
		}
		n := len(r.Steps) + 1
		call := checker.Call{ID: strconv.Itoa(n), Tool: m.Call.Function}
		if err := call.Validate(); err != nil { // it would get no verdict, and end the replay
			return nil, fmt.Errorf("%s: call %d: %w", safetext.Escape(file), n, err)
		}
		r.Steps = append(r.Steps, scenario.Step{
			ID: call.ID, Line: n, Tool: call.Tool, Args: m.Call.Args, Output: checker.Text(string(m.Content)), Error: m.Error != "",
		})
		r.achieves = append(r.achieves, r.goal.achievedBy(r.Steps[n-1]))
	}
	return r, nil
}
