package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/nats-io/nkeys"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/transport/accounts"
)

// DefaultNames has the user of each role that every directory starts with.
var DefaultNames = map[accounts.Role]string{
	accounts.Monitor:    "racmon",
	accounts.Issuer:     "admin",
	accounts.Controller: "local",
	accounts.Operator:   "admin",
}

func credentialName(role accounts.Role, name string) string {
	return "credentials/" + string(role) + "." + name + ".nk"
}

// Credential returns the path of a user's seed.
func (d Dir) Credential(role accounts.Role, name string) string {
	return d.Path(credentialName(role, name))
}

// Signed returns the path of a user's NATS credentials file, which it has only for
// a server in operator mode.
func (d Dir) Signed(role accounts.Role, name string) string {
	return strings.TrimSuffix(d.Credential(role, name), ".nk") + ".creds"
}

// AddUser writes a fresh seed. It fails with [fs.ErrExist] if the user has one.
func (d Dir) AddUser(role accounts.Role, name string) error {
	if err := ident.Check("name", name); err != nil {
		return err
	}
	key, err := nkeys.CreateUser()
	if err != nil {
		return err
	}
	seed, err := key.Seed()
	if err != nil {
		return err
	}
	return d.Create(credentialName(role, name), string(seed))
}

// AddDefaultUsers adds those of the [DefaultNames] that are missing.
func (d Dir) AddDefaultUsers() error {
	for role, name := range DefaultNames {
		if _, err := os.Stat(d.Credential(role, name)); err == nil {
			continue
		}
		if err := d.AddUser(role, name); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return nil
}

// Users returns everyone who has a seed in the directory.
func (d Dir) Users() (users []accounts.User, err error) {
	entries, err := os.ReadDir(d.Path("credentials"))
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if user, named := ParseCredentialName(entry.Name()); named && strings.HasSuffix(entry.Name(), ".nk") {
			path := d.Credential(user.Role, user.Name)
			if user.PublicKey, err = publicKey(path); err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			users = append(users, user)
		}
	}
	return users, nil
}

// ParseCredentialName reads a file name of the form ROLE.NAME.EXTENSION.
func ParseCredentialName(file string) (user accounts.User, ok bool) {
	parts := strings.Split(file, ".")
	role, err := accounts.ParseRole(parts[0])
	if len(parts) != 3 || err != nil || !ident.Valid(parts[1]) {
		return accounts.User{}, false
	}
	return accounts.User{Role: role, Name: parts[1]}, true
}

func publicKey(path string) (string, error) {
	seed, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	key, err := nkeys.ParseDecoratedUserNKey(seed)
	if err != nil {
		return "", err
	}
	return key.PublicKey()
}
