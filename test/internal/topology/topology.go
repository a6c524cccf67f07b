// Package topology writes the configuration of NATS servers on loopback, with
// the same code as racctl server-config, and runs them inside tests.
package topology

import (
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"net"
	"slices"
	"strings"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// Servers are configured, and not yet running.
type Servers struct {
	Names, Addresses, Files []string
}

// URL names every server.
func (s Servers) URL() string { return "nats://" + strings.Join(s.Addresses, ",nats://") }

// Plan writes credentials and the files of n servers under dir. Several
// servers form a cluster.
func Plan(dir datadir.Dir, n int) (Servers, error) { return planRoutes(dir, n, nil) }

// planRoutes has each server dialled where via says, if that is not nil.
func planRoutes(dir datadir.Dir, n int, via func(server int, address string) (string, error)) (plan Servers, err error) {
	if err := dir.AddDefaultUsers(); err != nil {
		return plan, err
	}
	if _, err := dir.Secret(datadir.SigningKeyFile, checkpoint.NewKey); err != nil {
		return plan, err
	}
	users, err := dir.Users()
	if err != nil {
		return plan, err
	}
	addresses, err := FreeAddresses(2 * n)
	if err != nil {
		return plan, err
	}
	plan.Addresses = addresses[:n]
	secret, routes := rand.Text(), slices.Clone(addresses[n:])
	for i := 0; via != nil && i < n; i++ {
		if routes[i], err = via(i, routes[i]); err != nil {
			return plan, err
		}
	}
	for i, address := range plan.Addresses {
		name := fmt.Sprintf("nats-%d", i+1)
		s := accounts.Server{Name: name, Listen: address, StoreDir: dir.Path(name)}
		if n > 1 {
			s.ClusterListen, s.Routes, s.RouteSecret = addresses[n+i], routes, secret
		}
		if err := dir.Write(name+".conf", s.Config(accounts.Config(users))); err != nil {
			return plan, err
		}
		plan.Names, plan.Files = append(plan.Names, name), append(plan.Files, dir.Path(name+".conf"))
	}
	return plan, nil
}

// FreeAddresses finds ports below the range that the system gives to outgoing
// connections, so that none is taken while its server is down.
func FreeAddresses(n int) (addresses []string, err error) {
	for attempt := 0; len(addresses) < n; attempt++ {
		l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", 12000+mathrand.IntN(20000)))
		if err == nil {
			defer l.Close()
			addresses = append(addresses, l.Addr().String())
		} else if attempt > 100*n {
			return nil, err
		}
	}
	return addresses, nil
}

// Config returns a client's configuration with dir's default users.
func Config(dir datadir.Dir, url string) bus.Config {
	identity := func(role accounts.Role) bus.Identity {
		name := datadir.DefaultNames[role]
		return bus.Identity{Name: name, Credentials: dir.Credential(role, name)}
	}
	return bus.Config{URL: url, Controller: identity(accounts.Controller), Issuer: identity(accounts.Issuer)}
}
