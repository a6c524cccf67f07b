package guard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
	"github.com/racmon/racmon/internal/policy/cause"
)

// This file has the words of our question, and of its answers.

// heading starts our question, and no server's.
const heading = "racmon asks"

// A question shows this much of a call's arguments.
const (
	maxShownValue     = 8 << 10
	maxShownArguments = 32 << 10
)

// A choice is a person's answer. The zero choice is none.
type choice string

const (
	once       choice = "once"
	forSession choice = "session"
	no         choice = "no"
)

// answerSchema has no default, so a client that accepts without asking chooses nothing.
const answerSchema = `{"type":"object","required":["answer"],"properties":{"answer":{"type":"string","title":"Allow this call?",` +
	`"description":"For this session, it also allows later calls that need the same, whatever their other arguments.",` +
	`"enum":["once","session","no"],"enumNames":["Yes, once","Yes, for this session","No"]}}}`

// choiceIn reads the result of an elicitation. To decline is no answer: a client
// that runs unattended, as codex exec does, declines without asking anyone.
func choiceIn(result rpc.Object) choice {
	c := choice(result.Object("content").Text("answer"))
	if result.Text("action") != "accept" || !slices.Contains([]choice{once, forSession, no}, c) {
		return ""
	}
	return c
}

// takesForms reports whether a client with these capabilities can show our question.
func takesForms(capabilities rpc.Object) bool {
	modes := capabilities.Object("elicitation")
	return modes != nil && (modes.Get("form") != nil || modes.Get("url") == nil)
}

// form returns the params of our elicitation. The planner wrote the arguments, so
// each stays on one indented line, where it passes neither for our words nor for markup.
func form(ops []operation, block *bus.BlockedError) rpc.Object {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: may the agent call %s?\n\n%s\n\n", heading, safetext.Short(block.Tool), cause.Why(block.Violations))
	var args rpc.Object
	for _, op := range ops {
		if members := rpc.ObjectOf(op.args); op.name == block.Tool && (members != nil || op.args == nil || string(op.args) == "null") {
			args = append(args, members...)
		} else if op.name == block.Tool {
			args = append(args, rpc.Member{Key: "(all)", Value: op.args})
		}
	}
	lines, hidden := argumentLines(args)
	switch {
	case hidden > 0:
		fmt.Fprintf(&b, "THE CALL IS NOT SHOWN WHOLE: %d bytes of its arguments are left out here. To see up to 256 KiB, cancel this and look in racmon's console.\n\n", hidden)
	case len(args) == 0:
		b.WriteString("It has no arguments.")
	default:
		b.WriteString("These are all of its arguments:\n\n")
	}
	return rpc.Object{}.With("message", rpc.Quote(b.String()+strings.Join(lines, "\n"))).With("requestedSchema", []byte(answerSchema))
}

// argumentLines puts the short arguments first, so that a long one cannot push them out of sight.
func argumentLines(args rpc.Object) (lines []string, hidden int) {
	size := func(arg rpc.Member) int { return len(arg.Key) + len(arg.Value) }
	slices.SortStableFunc(args, func(a, b rpc.Member) int { return size(a)/256 - size(b)/256 })
	room := maxShownArguments
	for _, arg := range args {
		most := min(room, maxShownValue) - len(arg.Key)
		if most <= 0 {
			hidden += size(arg)
			continue
		}
		value := string(arg.Value[:min(len(arg.Value), most+4)])
		if len(arg.Value) > most {
			value, hidden = safetext.Clip(value, most), hidden+len(arg.Value)-most
		} else if canonical, err := checker.ParseJSON(arg.Value); err == nil { // which spells out what was escaped
			value = string(canonical)
		}
		lines = append(lines, "    "+safetext.Escape(arg.Key)+" = "+safetext.Escape(value))
		room -= len(arg.Key) + len(value) + 8
	}
	return lines, hidden
}
