package rig

import (
	"log/slog"
	"testing"

	"github.com/racmon/racmon/bus"
)

// Logger shows warnings and errors in the test's log.
func Logger(t testing.TB) *slog.Logger {
	return slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
}

// Client connects to the monitor of a data directory, until the test ends.
func Client(t testing.TB, data string) *bus.Client {
	t.Helper()
	config, err := bus.LocalConfig(data)
	if err != nil {
		t.Fatal(err)
	}
	return Connect(t, config)
}

// Connect returns a client that is closed when the test ends.
func Connect(t testing.TB, config bus.Config) *bus.Client {
	t.Helper()
	client, err := bus.Connect(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}
