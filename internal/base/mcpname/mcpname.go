// Package mcpname says what a policy calls the things that MCP servers offer.
// To the checker they are all tools, and these are their names in calls, in
// the ledger, and in a grant's from and limits.
package mcpname

import (
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
)

// A Kind is the prefix of one kind of thing.
type Kind string

// The kinds, after the manifest's keys.
const (
	Tool     Kind = ""
	Resource Kind = "resource:"
	Prompt   Kind = "prompt:"
	Method   Kind = "method:"
	Answers  Kind = "answers" // there is one, with no name
)

// Of returns a name such as "read_file", "mail/send" or "mail/prompt:reply".
// server is empty for what the manifest describes at its top level.
func Of(server string, kind Kind, name string) string {
	if server != "" {
		server += "/"
	}
	return server + string(kind) + name
}

// Undescribed returns the name of something that a server's part of the
// manifest does not describe. No manifest can describe that name, so a client
// cannot reach another description by calling a tool "mail/send".
func Undescribed(server string, kind Kind, name string) string {
	name = safetext.Clip(name, 256)
	if kind == Tool && !strings.ContainsAny(name, "/:…") && name != string(Answers) {
		return Of(server, kind, name)
	}
	return Of(server, kind, name) + Mark
}

// Mark ends the undescribed names that could otherwise be described ones.
const Mark = " (not described)"
