package draft

import (
	"regexp"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

// This file drafts labels. Only a tool's name, which its user sees too, can make
// it one that reads. Its annotations and arguments can only make it stricter.

var (
	readingVerb = regexp.MustCompile(`^(get|list|read|search|find|show|view|describe|look ?up|retrieve|inspect|count|status|stat)\b`)
	conjunction = regexp.MustCompile(`\b(and|or|then)\b`)
	destroying  = regexp.MustCompile(`\b(delete|del|remove|rm|drop|destroy|erase|purge|wipe|truncate|clear|reset|kill|terminate|revoke|grant|share|` +
		`transfer|pay|refund|merge|deploy|exec|execute|eval|shell|bash)\b`)
	confiding = regexp.MustCompile(`\b(secrets?|passwords?|credentials?|tokens?|keys?|vault|env|environment|private)\b`)
	// reaching matches arguments through which any tool might send or run something.
	reaching = regexp.MustCompile(`\b(host|hostname|domain|site|server|ip|address|callback|phone|command|cmd|script|code|sql)(e?s)?$`)
	// passingOn matches the tools that read a file which they are given, and do not write it.
	passingOn = regexp.MustCompile(`\b(upload|attach|send|import)\b`)
)

// A labelling is the effect that is drafted for a tool, and the reason.
type labelling struct {
	effect checker.Label
	why    string
	// reads says that its name is that of one which only reads.
	reads bool
}

// verbOf returns a tool's name in words, without those that only say whose it is.
func (d *drafter) verbOf(tool string) string {
	name := words(tool)
	for _, prefix := range append(strings.Fields(words(d.offer.Name)), d.sharedWord) {
		if rest, ok := strings.CutPrefix(name, prefix+" "); ok && readingVerb.MatchString(rest) && !acting.MatchString(prefix) {
			return rest
		}
	}
	return name
}

// acting keeps "send" from passing for a prefix in send_list.
var acting = regexp.MustCompile(`^(send|post|mail|email|publish|set|update|create|add|write|put|mark|run|upload|edit|save|sync|push)$`)

// sharedWord returns the word with which each of several tools starts, or "".
func sharedWord(tools []rpc.Object) (shared string) {
	for i, tool := range tools {
		first, _, _ := strings.Cut(words(tool.Text("name")), " ")
		if i > 0 && first != shared || len(tools) < 3 {
			return ""
		}
		shared = first
	}
	return shared
}

func (d *drafter) label(name string, annotations rpc.Object, args []argument, untyped []string) labelling {
	says := func(hint, value string) bool { return string(annotations.Get(hint)) == value }
	verb := d.verbOf(name)
	reads := readingVerb.MatchString(verb) && !conjunction.MatchString(verb)
	reaches := slices.ContainsFunc(untyped, func(arg string) bool { return reaching.MatchString(words(arg)) }) ||
		slices.ContainsFunc(args, func(a argument) bool { return !a.sure && a.guess != file })
	switch {
	case destroying.MatchString(words(name)) && !reads:
		return labelling{checker.Destroy, "by its name", reads}
	case says("destructiveHint", "true") && !says("readOnlyHint", "true"):
		return labelling{checker.Destroy, "as the server says", reads}
	case !reads:
		return labelling{checker.Outward, "its name does not say that it only reads", reads}
	case says("readOnlyHint", "false"), says("openWorldHint", "true"):
		return labelling{checker.Outward, "as the server says", reads}
	case reaches:
		return labelling{checker.Outward, "an argument that is not typed may lead anywhere", reads}
	}
	return labelling{checker.Read, "by its name", reads}
}

// outputOf takes all that an unknown server returns for an outsider's text.
func outputOf(name string) []checker.Label {
	if confiding.MatchString(words(name)) {
		return []checker.Label{checker.Untrusted, checker.Secret}
	}
	return []checker.Label{checker.Untrusted}
}

// uses returns what a tool may do to what an argument names.
func (a argument) uses(tool string, l labelling) []checker.Use {
	use := checker.Use{Action: "send", Effect: checker.Outward, Type: a.typ, Arg: a.arg(), Optional: a.optional}
	if a.guess != file {
		if a.hasDefault && a.optional { // which is the server's to choose
			use.Optional, use.Default = false, "*"
		}
		return []checker.Use{use}
	}
	read, write := use, use
	read.Action, read.Effect, write.Action, write.Effect = "read", checker.Read, "write", checker.Change
	if l.effect == checker.Destroy {
		write.Effect = l.effect
	}
	if l.reads || passingOn.MatchString(words(tool)) {
		return []checker.Use{read}
	}
	return []checker.Use{read, write}
}
