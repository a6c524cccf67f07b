package main

import (
	"github.com/spf13/pflag"

	"github.com/racmon/racmon/internal/daemon"
)

func addConsoleFlags(*pflag.FlagSet, *daemon.ConsoleConfig) {}
