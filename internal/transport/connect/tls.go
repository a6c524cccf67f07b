package connect

import (
	"github.com/nats-io/nats.go"
)

// TLSFiles names the files for a TLS connection. Each may be empty.
type TLSFiles struct{ CA, Cert, Key string }

// Options returns the options that use the files.
func (t TLSFiles) Options() (options []nats.Option) {
	if t.CA != "" {
		options = append(options, nats.RootCAs(t.CA))
	}
	if t.Cert != "" || t.Key != "" {
		options = append(options, nats.ClientCert(t.Cert, t.Key))
	}
	return options
}

// A FlagSet is a command's flags.
type FlagSet interface {
	StringVar(p *string, name, value, usage string)
}

// AddFlags defines the flags that set the files, alike in both commands.
func (t *TLSFiles) AddFlags(flags FlagSet) {
	flags.StringVar(&t.CA, "tls-ca", "", "with --server: trust the certificates in this `FILE`")
	flags.StringVar(&t.Cert, "tls-cert", "", "with --server: present the certificate in this `FILE`")
	flags.StringVar(&t.Key, "tls-key", "", "with --server: that certificate's key `FILE`")
}
