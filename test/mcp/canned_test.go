//go:build unix

package mcp

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

// canned serves what no SDK would: a request's result is the file in dir that
// is named after its method, with "/" as "-". It stands after any other lines,
// and "$ID" in it is the request's id. A result of "never" is not sent.
func canned(dir string, m *rpc.Message) (lines [][]byte) {
	if m == nil || !m.IsRequest() {
		return nil
	}
	result, err := os.ReadFile(filepath.Join(dir, strings.ReplaceAll(m.Method, "/", "-")))
	switch {
	case err != nil && m.Method == "initialize":
		result = fmt.Appendf(nil, `{"protocolVersion":%s,"capabilities":{"tools":{}},"serverInfo":{"name":"canned","version":"1"}}`, m.Params.Get("protocolVersion"))
	case err != nil:
		result = []byte(`{"content":[{"type":"text","text":"ran"}]}`)
	case string(result) == "never":
		return nil
	}
	for line := range strings.SplitSeq(strings.ReplaceAll(string(result), "$ID", string(m.ID)), "\n") {
		lines = append(lines, []byte(line))
	}
	last := &lines[len(lines)-1]
	*last = fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"result":%s}`, m.ID, *last)
	return lines
}

// serveCanned is [canned] on stdio. It keeps the start of each line that it reads in dir/seen.
func serveCanned(dir string) {
	seen, in, out := must(os.Create(filepath.Join(dir, "seen"))), rpc.NewLines(os.Stdin), rpc.NewLineWriter(os.Stdout)
	for f, err := in.Next(); err == nil; f, err = in.Next() {
		fmt.Fprintf(seen, "%.1000s\n", f.Text)
		m, _ := rpc.Parse(f.Text)
		for _, line := range canned(dir, m) {
			_ = out.Send(line)
		}
	}
}

// A cannery is the directory of a canned server.
type cannery string

// newCannery takes methods and their results, in turn.
func newCannery(t testing.TB, pairs ...string) cannery {
	c := cannery(t.TempDir())
	for i := 0; i < len(pairs); i += 2 {
		c.set(t, pairs[i], pairs[i+1])
	}
	return c
}

func (c cannery) set(t testing.TB, method, result string) {
	check(t, os.WriteFile(filepath.Join(string(c), strings.ReplaceAll(method, "/", "-")), []byte(result), 0o600))
}

func (c cannery) command() []string {
	return []string{"--", must(os.Executable()), "canned", string(c)}
}

func (c cannery) seen() string { return filepath.Join(string(c), "seen") }

// listing takes tools' names and input schemas, in turn.
func listing(pairs ...string) string {
	var tools []string
	for i := 0; i < len(pairs); i += 2 {
		tools = append(tools, `{"name":"`+pairs[i]+`","inputSchema":`+strings.ReplaceAll(pairs[i+1], "\n", "")+`}`)
	}
	return `{"tools":[` + strings.Join(tools, ",") + `]}`
}
