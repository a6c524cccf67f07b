package main

import (
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// policies measures what the built-in policies cost.
func (b *bench) policies() {
	github := must(policy.Load("builtin:github", "builtin:careful"))
	event := func(id, tool, args string) *checker.Event {
		typed, digest, err := github.TypedArgs(tool, []byte(args), nil)
		check(err)
		return github.Event(checker.Call{ID: id, Tool: tool, Args: typed, ArgsDigest: digest})
	}
	lineage, now := checker.NewLineage(github, "s"), time.Now()
	const file = `{"owner": "acme", "repo": "api", "path": "docs/guide.md"}`
	check(lineage.Accept(lineage.Check(event("first", "get_file_contents", file), now)))
	for _, call := range []struct {
		key, tool, args string
		allowed         bool
	}{
		{"careful_github_allow_us", "get_file_contents", file, true},
		{"careful_github_ask_us", "add_issue_comment", `{"owner": "acme", "repo": "site", "issue_number": 7, "body": "Done."}`, false},
	} {
		b.report(call.key, median(inTurns(micros(10_000, func() {
			if v := lineage.Check(event("second", call.tool, call.args), now); v.Allowed() != call.allowed || v.Askable() == call.allowed {
				panic(v.Violations)
			}
		}))[0]))
	}

	mail := must(policy.Load("builtin:workspace", "builtin:careful"))
	paragraph := strings.Repeat("The quarter went well, and the board would like the figures by Friday. ", 14) + "Ask ann@corp.example, or see https://corp.example/q3.\n"
	text := strings.Repeat(paragraph, 1<<20/len(paragraph)+1)[:1<<20]
	b.report("names_in_1_mib_ms", median(inTurns(micros(3, func() {
		if found := must(mail.Request(text)); len(found.Names) < 2 {
			panic(found.Names)
		}
	}))[0])/1000)
}

// micros returns a contender that gives the mean time of n runs of work.
func micros(n int, work func()) func() float64 {
	return func() float64 {
		return 1e6 / float64(scaled(n)) * seconds(func() {
			for range scaled(n) {
				work()
			}
		})
	}
}
