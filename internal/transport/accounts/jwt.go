package accounts

import (
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

// An Authority is the same accounts for a server in NATS's operator mode, where
// they are JWTs that a NATS operator has signed. That is not racmon's role [Operator].
type Authority struct {
	// Key is the NATS operator's, or one of its signing keys.
	Key nkeys.KeyPair
	// Accounts has a key for each of [Names].
	Accounts map[string]nkeys.KeyPair
	// Revoked are the public keys of the users that have been removed.
	Revoked []string
	// Limits are those of the ledger's account.
	Limits jwt.JetStreamLimits
}

// Names returns the names of the accounts.
func Names() []string { return names }

// Unlimited are the limits of an account that has JetStream, and none.
var Unlimited = jwt.JetStreamLimits{MemoryStorage: jwt.NoLimit, DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}

func (a Authority) id(account string) string {
	id, _ := a.Accounts[account].PublicKey() // a key pair has one
	return id
}

// Account returns the JWT of one of the accounts.
func (a Authority) Account(name string) (string, error) {
	claims := jwt.NewAccountClaims(a.id(name))
	if claims.Name = name; name == Ledger {
		claims.Limits.JetStreamLimits = a.Limits
	}
	for _, user := range a.Revoked {
		claims.RevokeAt(user, time.Now())
	}
	for _, e := range exports {
		kind := map[string]jwt.ExportType{service: jwt.Service, stream: jwt.Stream}[e.kind]
		if name == Ledger {
			exported := &jwt.Export{Subject: jwt.Subject(e.subject), Type: kind, TokenReq: true}
			if e.streamed {
				exported.ResponseType, exported.ResponseThreshold = jwt.ResponseTypeStream, responseThreshold
			}
			claims.Exports.Add(exported)
		}
		if e.reaches(name) {
			activation := jwt.NewActivationClaims(a.id(name))
			activation.ImportSubject, activation.ImportType = jwt.Subject(e.subject), kind
			token, err := activation.Encode(a.Accounts[Ledger])
			if err != nil {
				return "", err
			}
			claims.Imports.Add(&jwt.Import{Subject: jwt.Subject(e.subject), Account: a.id(Ledger), Type: kind, Token: token, LocalSubject: jwt.RenamingSubject(e.as)})
		}
	}
	return claims.Encode(a.Key)
}

// Credentials returns the text of the credentials file of a user with this seed.
func (a Authority) Credentials(user User, seed []byte) ([]byte, error) {
	claims, rights := jwt.NewUserClaims(user.PublicKey), user.rights()
	claims.Name, claims.Pub.Allow, claims.Pub.Deny, claims.Sub.Allow = user.Name, rights.publish, rights.denied, rights.subscribe
	token, err := claims.Encode(a.Accounts[homes[user.Role]])
	if err != nil {
		return nil, err
	}
	return jwt.FormatUserConfig(token, seed)
}

// Config returns what takes the place of the accounts block, for a server that
// trusts Key alone and holds the accounts in its memory.
func (a Authority) Config() (string, error) {
	id, err := a.Key.PublicKey()
	if err != nil {
		return "", err
	}
	claims := jwt.NewOperatorClaims(id)
	claims.Name, claims.SystemAccount = "racmon", a.id(system)
	operator, err := claims.Encode(a.Key)
	if err != nil {
		return "", err
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%soperator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {\n", whyAccounts, operator, a.id(system))
	for _, name := range names {
		token, err := a.Account(name)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&b, "  # %s\n  %s: %q\n", name, a.id(name), token)
	}
	return b.String() + "}\n", nil
}
