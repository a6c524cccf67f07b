package draft

import (
	"regexp"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

var guessedKinds = map[string]checker.Kind{"file": checker.KindPath, "web": checker.KindURL, "mail": checker.KindEmail}

// A guess only adds to what a call needs, so a wrong one blocks and never allows.
var guesses = []struct {
	name    *regexp.Regexp
	format  string
	typ     string
	actions []string
}{
	{regexp.MustCompile(`(?i)^(\w*_?(path|file|filename|dir)s?|\w*director(y|ies))$`), "", "file", []string{"read", "write"}},
	{regexp.MustCompile(`(?i)^\w*urls?$`), "", "web", []string{"send"}},
	{regexp.MustCompile(`(?i)^(\w*e_?mails?|recipients?|cc|bcc)$`), "email", "mail", []string{"send"}},
}

// guessUses picks out the arguments that look like paths, URLs or addresses.
func guessUses(schema rpc.Object) (uses []checker.Use) {
	for _, property := range schema.Object("properties") {
		value := rpc.ObjectOf(property.Value)
		if value.Text("type") == "array" {
			value = value.Object("items")
		}
		if value.Text("type") != "string" || strings.HasPrefix(property.Key, "$") || strings.Contains(strings.ToLower(property.Key), "profile") {
			continue
		}
		required := slices.ContainsFunc(schema.Items("required"), func(name []byte) bool { return rpc.Text(name) == property.Key })
		for _, guess := range guesses {
			if guess.name.MatchString(property.Key) || guess.format != "" && value.Text("format") == guess.format {
				for _, action := range guess.actions {
					uses = append(uses, checker.Use{Action: action, Type: guess.typ, Arg: property.Key, Optional: !required})
				}
				break
			}
		}
	}
	return uses
}
