package datadir

import (
	"errors"
	"io/fs"
)

// The secrets that are not a user's.
const (
	SigningKeyFile  = "credentials/signing.key"
	RouteSecretFile = "credentials/route.secret"
)

// Secret returns the text of a file, which it first creates if need be.
func (d Dir) Secret(name string, generate func() (string, error)) (string, error) {
	text, err := d.Read(name)
	if err != nil || text != "" {
		return text, err
	}
	if text, err = generate(); err != nil {
		return "", err
	}
	if err := d.Create(name, text); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return d.Read(name) // another process may have been first
}
