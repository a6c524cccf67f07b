package topology

import (
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/racmon/racmon/test/internal/rig"
)

// Serve runs a NATS server on a configuration file, in this process, until the test ends.
func Serve(t testing.TB, file string) *server.Server {
	t.Helper()
	options, err := server.ProcessConfigFile(file)
	if err != nil {
		t.Fatal(err)
	}
	options.NoSigs = true
	s, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(rig.Patience) {
		t.Fatalf("the server of %s did not start", file)
	}
	return s
}
