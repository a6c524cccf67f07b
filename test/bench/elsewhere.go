package main

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"

	"github.com/racmon/racmon/test/internal/rig"
)

// These sections run Go benchmarks that live beside the code that they time.

func (b *bench) atRoot(program string, args ...string) string {
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Dir, cmd.Stderr = must(rig.Root()), os.Stderr
	return string(must(cmd.Output()))
}

func (b *bench) stages() {
	for line := range strings.Lines(b.atRoot("go", "test", "-run", "^$", "-bench", "Stages", "-benchtime", fmt.Sprint(scaled(20), "x"), "./checker")) {
		if rest, ok := strings.CutPrefix(line, "BenchmarkStages/"); ok {
			fmt.Print("  ", rest)
		} else if strings.HasPrefix(line, "cpu:") {
			fmt.Print("  ", line)
		}
	}
}

func (b *bench) guard() {
	if _, err := exec.LookPath("npm"); err != nil {
		fmt.Println("  not measured: the MCP server needs Node and npm")
		return
	}
	for line := range strings.Lines(b.atRoot("make", "-s", "mcp-bench")) {
		fields := strings.Fields(line) // name, iterations, and then pairs of a value and its unit
		for i := 2; strings.HasPrefix(line, "Benchmark") && i+1 < len(fields); i += 2 {
			b.report(fields[i+1], must(strconv.ParseFloat(fields[i], 64)))
		}
	}
}
