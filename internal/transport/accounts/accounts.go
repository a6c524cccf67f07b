// Package accounts writes the NATS accounts and permissions that keep the
// roles apart. The embedded server and an outside one get the same text.
//
// Permissions alone are not enough. The server does not check a publish's
// reply subject, and sends its answer there with full rights, so anyone who
// shares an account with the ledger could write to it. Each role therefore has
// an account of its own, which imports only what that role needs.
package accounts

import (
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"text/template"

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
)

// Roles lists every role.
var Roles = []Role{Controller, Issuer, Auditor, Monitor}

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

//go:embed accounts.conf.tmpl
var source string

var text = template.Must(template.New("accounts").Funcs(template.FuncMap{"inbox": Inbox}).Parse(source))

// Config returns the accounts block of a server's configuration.
func Config(users []User) string {
	byRole := map[string][]User{}
	for _, user := range users {
		byRole[string(user.Role)] = append(byRole[string(user.Role)], user)
	}
	var b strings.Builder
	_ = text.Execute(&b, byRole) // the template is fixed, and tested
	return b.String()
}
