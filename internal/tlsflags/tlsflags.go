// Package tlsflags gives both commands the same flags for TLS.
package tlsflags

import (
	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"
)

// Files names the files for a TLS connection. Each may be empty.
type Files struct{ CA, Cert, Key string }

// Options returns the options that use the files.
func (t Files) Options() (options []nats.Option) {
	if t.CA != "" {
		options = append(options, nats.RootCAs(t.CA))
	}
	if t.Cert != "" || t.Key != "" {
		options = append(options, nats.ClientCert(t.Cert, t.Key))
	}
	return options
}

// AddFlags defines the flags that set the files.
func (t *Files) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&t.CA, "tls-ca", "", "with --server: trust the certificates in this `FILE`")
	flags.StringVar(&t.Cert, "tls-cert", "", "with --server: present the certificate in this `FILE`")
	flags.StringVar(&t.Key, "tls-key", "", "with --server: that certificate's key `FILE`")
}
