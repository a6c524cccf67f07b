//go:build mcp

package readers

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"testing"
)

func init() {
	readers["Node"] = program("node", "read.mjs")
	readers["Python"] = program("../../.cache/readers/bin/python", "read.py")
}

func program(name string, args ...string) reader {
	return func(t *testing.T, kind string, values []string) (all [][]reading) {
		var input bytes.Buffer
		for _, value := range values {
			input.Write(append(must(json.Marshal([]string{kind, value})), '\n'))
		}
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Stdin, cmd.Stderr = &input, os.Stderr
		for line := range bytes.Lines(must(cmd.Output())) {
			var readings []reading
			must(0, json.Unmarshal(line, &readings))
			all = append(all, readings)
		}
		return all
	}
}
