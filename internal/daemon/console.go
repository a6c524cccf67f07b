package daemon

import (
	"context"

	"github.com/racmon/racmon/internal/monitor"
)

// ConsoleConfig says what the daemon serves over HTTP.
type ConsoleConfig struct{}

type operations struct{}

func (*operations) observer(ConsoleConfig) func(monitor.Answered) { return nil }

func (d *Daemon) startConsole(context.Context) error { return nil }
