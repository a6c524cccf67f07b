// Package accounts writes the NATS accounts and permissions that keep the
// roles apart. The embedded server and an outside one get the same text.
//
// Permissions alone are not enough. The server does not check a publish's
// reply subject, and sends its answer there with full rights, so anyone who
// shares an account with the ledger could write to it. Each role therefore has
// an account of its own, which imports only what that role needs.
package accounts

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/transport/wire"
)

// Ledger is the account that has the streams and the monitors.
const Ledger = "RAC"

// A Role is a set of rights.
type Role string

// The roles.
const (
	Monitor    Role = "monitor"             // writes the ledger
	Issuer          = Role(wire.Issuer)     // opens, revokes, approves, and reads
	Controller      = Role(wire.Controller) // makes calls in its own sessions
	Auditor    Role = "auditor"             // reads
	Operator        = Role(wire.Operator)   // archives, erases, and changes the streams' settings
	System     Role = "system"              // administers the servers
)

// Roles lists every role.
var Roles = []Role{Controller, Issuer, Auditor, Monitor, Operator, System}

// ParseRole checks the name of a role.
func ParseRole(name string) (Role, error) {
	if !slices.Contains(Roles, Role(name)) {
		return "", fmt.Errorf("the role %q is not one of %v", name, Roles)
	}
	return Role(name), nil
}

// A User is one credential. Its name is a token.
type User struct {
	Role      Role   `json:"role"`
	Name      string `json:"name"`
	PublicKey string `json:"public_key"`
}

// Inbox is the prefix of the subjects on which a reader gets its answers.
func Inbox(name string) string { return "_INBOX." + name }

const (
	whyAccounts = `# Each role has an account of its own: a reply subject is not permission-checked,
# so any user in the ledger's account could write to the ledger.
`
	responseThreshold = 5 * time.Second
)

func (e export) reaches(account string) bool { return slices.Contains(e.accounts, account) }

// Config returns the accounts block of a server's configuration.
func Config(users []User) string {
	var blocks []string
	for _, name := range names {
		var members, exported, imported []string
		for _, user := range users {
			if homes[user.Role] == name {
				members = append(members, user.config())
			}
		}
		for _, e := range exports {
			if name == Ledger {
				exported = append(exported, e.config())
			}
			if e.reaches(name) {
				imported = append(imported, e.importConfig())
			}
		}
		block := "  " + name + " {\n"
		if name == Ledger {
			block += "    jetstream: enabled\n"
		}
		blocks = append(blocks, block+list("users", members)+list("exports", exported)+list("imports", imported)+"  }\n")
	}
	return whyAccounts + "accounts {\n" + strings.Join(blocks, "\n") + "}\nsystem_account: " + system + "\n"
}

func list(key string, items []string) string {
	if items == nil {
		return ""
	}
	return "    " + key + ": [\n      " + strings.Join(items, "\n      ") + "\n    ]\n"
}

func (u User) config() string {
	quoted := func(key string, subjects []string) (fields []string) {
		if len(subjects) == 0 {
			return nil
		}
		for _, subject := range subjects {
			fields = append(fields, strconv.Quote(subject))
		}
		return []string{key + ": [" + strings.Join(fields, ", ") + "]"}
	}
	r, text := u.rights(), fmt.Sprintf("{nkey: %s, permissions: { # %s %s\n", u.PublicKey, u.Role, u.Name)
	if fields := append(quoted("allow", r.publish), quoted("deny", r.denied)...); fields != nil {
		text += "        publish: {" + strings.Join(fields, ", ") + "}\n"
	}
	if fields := quoted("allow", r.subscribe); fields != nil {
		text += "        subscribe: {" + fields[0] + "}\n"
	}
	return text + "      }}"
}

func (e export) config() string {
	text := fmt.Sprintf("{%s: %q, accounts: [%s]", e.kind, e.subject, strings.Join(e.accounts, ", "))
	if e.streamed {
		text += fmt.Sprintf(", response_type: stream, response_threshold: %q", responseThreshold)
	}
	return text + "}"
}

func (e export) importConfig() string {
	text := fmt.Sprintf("{%s: {account: %s, subject: %q}", e.kind, Ledger, e.subject)
	if e.as != "" {
		text += fmt.Sprintf(", to: %q", e.as)
	}
	return text + "}"
}
