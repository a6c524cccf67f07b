// Package embeddednats runs a real racmon inside a test: a NATS server or
// cluster with JetStream on loopback, the production accounts, and monitors.
//
//	func TestAgent(t *testing.T) {
//		client := embeddednats.Start(t).Client()
//		session, err := client.Open(t.Context(), policy)
//		...
//	}
package embeddednats

import (
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/internal/rig"
)

// A Server is a monitor on its embedded server. It stops when the test ends.
type Server struct {
	t      testing.TB
	dir    datadir.Dir
	daemon *daemon.Daemon
}

// Start returns once the monitor answers.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{t: t, dir: datadir.Dir(t.TempDir())}
	t.Cleanup(s.Stop)
	s.Restart()
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("embeddednats: %v", err)
	}
}

// Stop stops the monitor and its server, and keeps their data.
func (s *Server) Stop() {
	if s.daemon != nil {
		s.daemon.Stop()
		s.daemon = nil
	}
}

// Restart starts the monitor again on the same data, after stopping it if it
// runs. Clients reconnect by themselves.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	var err error
	s.daemon, err = daemon.Start(s.t.Context(), daemon.Config{Dir: s.dir, Log: rig.Logger(s.t)})
	must(s.t, err)
}

// Dir returns the data directory, for racctl's --data or RAC_DATA.
func (s *Server) Dir() string { return string(s.dir) }

// Config returns a configuration with the default controller and issuer.
func (s *Server) Config() bus.Config {
	s.t.Helper()
	config, err := bus.LocalConfig(s.Dir())
	must(s.t, err)
	return config
}

// Client returns a client for [Server.Config], which is closed when the test ends.
func (s *Server) Client() *bus.Client {
	s.t.Helper()
	return rig.Connect(s.t, s.Config())
}

// Controller adds a controller, and returns a configuration that has only its
// credentials.
func (s *Server) Controller(name string) bus.Config {
	s.t.Helper()
	must(s.t, s.dir.AddUser(accounts.Controller, name))
	config := s.Config()
	config.Controller, config.Issuer = bus.Identity{Name: name, Credentials: s.dir.Credential(accounts.Controller, name)}, bus.Identity{}
	must(s.t, retry.Do(s.t.Context(), rig.Patience, func() error {
		client, err := bus.Connect(config)
		if err == nil {
			client.Close()
		}
		return err
	}))
	return config
}
