// Package embedded runs a NATS server with JetStream inside the monitor.
package embedded

import (
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

// Config says how the server runs.
type Config struct {
	Dir datadir.Dir
	// Listen is HOST:PORT. Port 0 picks one.
	Listen string
	// NoFsync acknowledges a record before it is on the disk.
	NoFsync bool
	// MaxStore bounds the bytes on disk. If 0, the server takes three quarters
	// of what is free.
	MaxStore int64
	Log      *slog.Logger
}

// A Server is a running embedded server.
type Server struct {
	*server.Server
	config Config
	users  []accounts.User
	logger *logger
}

// Start returns once the server takes connections. The caller holds the
// directory's lock.
func Start(config Config) (*Server, error) {
	if err := config.Dir.AddDefaultUsers(); err != nil {
		return nil, err
	}
	s := &Server{config: config}
	var err error
	if s.users, err = config.Dir.Users(); err != nil {
		return nil, err
	}
	options, err := s.options()
	if err != nil {
		return nil, err
	}
	if s.Server, err = server.NewServer(options); err != nil {
		return nil, err
	}
	log := &logger{log: config.Log, fatal: make(chan error, 1)}
	s.logger = log
	s.SetLogger(log, false, false)
	s.Start()
	// Recovering a large store has no time limit, so wait for as long as nothing has failed.
	for ready := false; !ready && len(log.fatal) == 0; {
		ready = s.ReadyForConnections(100 * time.Millisecond)
	}
	if len(log.fatal) > 0 {
		s.Stop()
		return nil, fmt.Errorf("starting the embedded server: %w", <-log.fatal)
	}
	return s, nil
}

func (s *Server) options() (*server.Options, error) {
	host, portText, err := net.SplitHostPort(s.config.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("the address %q is not HOST:PORT", s.config.Listen)
	}
	options := new(server.Options)
	if err := options.ProcessConfigString(accounts.Config(s.users)); err != nil {
		return nil, err
	}
	options.ServerName, options.NoSigs = "racmon", true
	options.Host, options.Port = host, int(port)
	if host == "" {
		options.Host = "127.0.0.1" // the server's default is every interface
	}
	if port == 0 {
		options.Port = server.RANDOM_PORT
	}
	options.JetStream, options.StoreDir = true, s.config.Dir.Path("store")
	options.SyncAlways = !s.config.NoFsync
	if s.config.MaxStore > 0 {
		options.JetStreamMaxStore = s.config.MaxStore
	}
	return options, nil
}

// URL returns where clients on this machine connect.
func (s *Server) URL() string {
	address := *s.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return "nats://" + address.String()
}

// Loopback reports whether only this machine can reach the server.
func (s *Server) Loopback() bool { return s.Addr().(*net.TCPAddr).IP.IsLoopback() }

// ReloadUsers admits the users that have been added to the directory, and
// disconnects those that have been removed.
func (s *Server) ReloadUsers() error {
	users, err := s.config.Dir.Users()
	if err != nil || slices.Equal(users, s.users) {
		return err
	}
	s.users = users
	options, err := s.options()
	if err != nil {
		return err
	}
	return s.ReloadOptions(options)
}

// WriteError returns the first failure to write the store, or nil. From then
// until it restarts, the server acknowledges nothing, and may serve records
// from its memory that never reached the disk.
func (s *Server) WriteError() error {
	if err := s.logger.writeError.Load(); err != nil {
		return *err
	}
	return nil
}

// Watched reports whether anyone would receive what a monitor publishes on a subject.
func (s *Server) Watched(subject string) bool {
	account, err := s.LookupAccount(accounts.Ledger)
	return err != nil || account.SubscriptionInterest(subject)
}

// Stop returns once the store is closed.
func (s *Server) Stop() {
	s.Shutdown()
	s.WaitForShutdown()
}
