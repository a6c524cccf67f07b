package accounts

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
)

// A Server is one NATS server that runs apart from the monitors.
type Server struct {
	Name, Listen, StoreDir string
	// For a member of a cluster: where it takes routes, the HOST:PORT of every
	// member's routes, and the password that they share.
	ClusterListen string
	Routes        []string
	RouteSecret   string
	// With Cert and Key, clients and routes use TLS. CA verifies the other members.
	Cert, Key, CA string
}

// Config returns the whole configuration file of the server, which ends with the
// given accounts.
func (s Server) Config(accounts string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "server_name: %q\nlisten: %q\n", s.Name, s.Listen)
	b.WriteString(s.tls(""))
	fmt.Fprintf(&b, `
jetstream {
  store_dir: %q
  # An allow is sent after the ack, and this makes the ack follow an fsync.
  sync_interval: always
}

`, s.StoreDir)
	if s.ClusterListen != "" {
		fmt.Fprintf(&b, "cluster {\n  name: racmon\n  listen: %q\n%s", s.ClusterListen, s.tls("  "))
		fmt.Fprintf(&b, "  # A route reaches every account, so keep this file secret.\n  authorization {user: route, password: %q}\n  routes: [\n", s.RouteSecret)
		for _, route := range s.Routes {
			u := url.URL{Scheme: "nats-route", User: url.UserPassword("route", s.RouteSecret), Host: route}
			fmt.Fprintf(&b, "    %q\n", u.String())
		}
		b.WriteString("  ]\n}\n\n")
	}
	return b.String() + accounts
}

func (s Server) tls(indent string) string {
	if s.Cert == "" {
		return ""
	}
	files := "cert_file: " + strconv.Quote(s.Cert) + ", key_file: " + strconv.Quote(s.Key)
	if s.CA != "" {
		files += ", ca_file: " + strconv.Quote(s.CA)
	}
	return indent + "tls {" + files + "}\n"
}
