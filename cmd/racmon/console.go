package main

import (
	"github.com/spf13/pflag"

	"github.com/racmon/racmon/internal/server/daemon"
)

func addConsoleFlags(set *pflag.FlagSet, c *daemon.ConsoleConfig) {
	set.StringVar(&c.Listen, "console", "127.0.0.1:0", "serve the console at this `HOST:PORT`, or off; port 0 picks one")
	set.StringVar(&c.Issuer, "console-issuer", "", "answer approvals and reset in the console as the issuer in this `FILE`, or off (default the admin in DIR)")
	set.StringVar(&c.Metrics, "metrics", "", "also serve /metrics, /healthz and /readyz, without the console, at this `HOST:PORT`")
}
