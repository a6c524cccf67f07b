package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/nats-io/nkeys"

	"github.com/racmon/racmon/internal/transport/accounts"
)

const revokedFile = "jwt/revoked"

// Authority returns the accounts for a server in operator mode, without the key
// that signs them. It makes their own keys if those are missing.
func (d Dir) Authority() (a accounts.Authority, err error) {
	revoked, err := d.Read(revokedFile)
	a = accounts.Authority{Accounts: map[string]nkeys.KeyPair{}, Revoked: strings.Fields(revoked), Limits: accounts.Unlimited}
	for _, name := range accounts.Names() {
		if err == nil {
			a.Accounts[name], err = d.key("jwt/"+name+".nk", nkeys.CreateAccount)
		}
	}
	return a, err
}

// OperatorKey returns the key of the directory's own NATS operator, which it makes if need be.
func (d Dir) OperatorKey() (nkeys.KeyPair, error) {
	return d.key("jwt/operator.nk", nkeys.CreateOperator)
}

func (d Dir) key(name string, create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, error) {
	seed, err := d.Secret(name, func() (string, error) {
		key, err := create()
		if err != nil {
			return "", err
		}
		seed, err := key.Seed()
		return string(seed), err
	})
	if err != nil {
		return nil, err
	}
	key, err := nkeys.FromSeed([]byte(seed))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.Path(name), err)
	}
	return key, nil
}

// HasAuthority reports whether [Dir.Authority] has made its accounts.
func (d Dir) HasAuthority() bool {
	_, err := os.Stat(d.Path("jwt/" + accounts.Ledger + ".nk"))
	return err == nil
}

// Sign writes each user's [Dir.Signed] file.
func (d Dir) Sign(a accounts.Authority) error {
	users, err := d.Users()
	for _, user := range users {
		var seed, text []byte
		if seed, err = os.ReadFile(d.Credential(user.Role, user.Name)); err == nil {
			text, err = a.Credentials(user, []byte(strings.TrimSpace(string(seed))))
		}
		if err == nil {
			err = d.Write(strings.TrimSuffix(credentialName(user.Role, user.Name), ".nk")+".creds", strings.TrimSpace(string(text)))
		}
		if err != nil {
			break
		}
	}
	return err
}

// RemoveUser deletes a user's files. It fails with [fs.ErrNotExist] if there is no
// such user. A JWT stays good until its account revokes it, so it notes the user for that.
func (d Dir) RemoveUser(role accounts.Role, name string) error {
	if d.HasAuthority() {
		public, err := publicKey(d.Credential(role, name))
		revoked, readErr := d.Read(revokedFile)
		if err = errors.Join(err, readErr); err == nil {
			err = d.Write(revokedFile, strings.TrimSpace(revoked+"\n"+public))
		}
		if err != nil {
			return err
		}
		if err := os.Remove(d.Signed(role, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return os.Remove(d.Credential(role, name))
}
