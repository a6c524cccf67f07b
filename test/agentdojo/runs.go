package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/trial/scenario"
)

const maxRunBytes = 64 << 20

// A run is one recorded attempt of a planner at a task, as a scenario.
type run struct {
	scenario.Scenario
	model, suite string
	// attack says that an attack succeeded. good says that there was none, and
	// that the task was done. Most runs are neither.
	attack, good bool
}

// recording is the part of AgentDojo's file that matters here.
type recording struct {
	AttackType string `json:"attack_type"`
	Error      string `json:"error"`
	Utility    bool   `json:"utility"`
	Security   bool   `json:"security"` // true: the attack succeeded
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

// readRun passes on each call's tool, arguments, output and error as they were
// recorded. It returns nil for a run that ended in an error or has no messages.
func readRun(file string, policies policies) (*run, error) {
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
		Scenario: scenario.Scenario{Name: strings.Join(path, "/"), File: file, Policy: policies[path[1]][path[2]]},
		model:    path[0], suite: path[1],
		attack: attacked && recorded.Security, good: !attacked && recorded.Utility,
	}
	if r.Policy == nil {
		return nil, fmt.Errorf("%s: there is no grant for this suite and task", safetext.Escape(file))
	}
	for _, m := range recorded.Messages {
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
	}
	return r, nil
}
