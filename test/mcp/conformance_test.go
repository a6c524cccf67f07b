//go:build mcp && unix

package mcp

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

var conformance = flag.Bool("conformance", false, "run the MCP conformance suite, which make conformance installs")

// unknownTask wants the error -32602 for a task that was never started. The guard
// gives that itself. The fixture has no tasks, and does not know the method.
const unknownTask = "server-tasks-dispatch-and-envelope/sep-2663-tasks-get-invalid-task-id-32602#1"

// TestConformance runs the suite against the Go SDK's fixture, directly and
// through a guard, and compares the outcomes check by check.
func TestConformance(t *testing.T) {
	if !*conformance {
		t.Skip("make conformance runs this")
	}
	server := filepath.Join(must(rig.Build("conformance", "github.com/modelcontextprotocol/go-sdk/conformance/everything-server")), "everything-server")
	for revision, stateless := range map[string]bool{"2025-11-25": false, "2026-07-28": true} {
		t.Run(revision, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, string(must(os.ReadFile("conformance/manifest.yaml"))), "{subject: suite, permits: [{actions: [use]}]}")
			directly := runSuite(t, revision, serve(t, server, stateless))
			guarded := runSuite(t, revision, listen(t, s.command(), serve(t, server, stateless)))
			counts, all := map[string]int{}, maps.Clone(directly)
			maps.Copy(all, guarded)
			for _, name := range slices.Sorted(maps.Keys(all)) {
				counts[guarded[name]]++
				if name == unknownTask && guarded[name] == "SUCCESS" {
					t.Logf("%s: %q directly, and passes through the guard on purpose", name, directly[name])
				} else if directly[name] != guarded[name] {
					t.Errorf("%s: %q directly, %q through the guard", name, directly[name], guarded[name])
				}
			}
			t.Logf("%d checks through the guard: %v", len(guarded), counts)
			if counts["SUCCESS"] == 0 {
				t.Error("no check passed")
			}
		})
	}
}

func serve(t *testing.T, server string, stateless bool) (url string) {
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	address := free.Addr().String()
	check(t, free.Close())
	t.Cleanup(must(rig.Spawn(exec.Command(server, "-http="+address, fmt.Sprint("-stateless=", stateless)))).Kill)
	rig.Eventually(t, func() error {
		conn, err := net.Dial("tcp", address)
		if err == nil {
			conn.Close()
		}
		return err
	})
	return "http://" + address + "/mcp"
}

var timestamp = regexp.MustCompile(`-\d{4}-\d\d-\d\dT.*`)

// runSuite returns the status of each check, by scenario, id and occurrence.
func runSuite(t *testing.T, revision, url string) map[string]string {
	out, bin := t.TempDir(), "conformance/node_modules/.bin/"
	stdout, stderr := run(exec.Command(bin+"node", bin+"conformance", "server", "--url", url, "--requirements", revision, "-o", out))
	statuses, occurrences := map[string]string{}, map[string]int{}
	for _, file := range must(filepath.Glob(out + "/*/checks.json")) {
		var checks []struct{ ID, Status string }
		check(t, json.Unmarshal(must(os.ReadFile(file)), &checks))
		for _, c := range checks {
			name := timestamp.ReplaceAllString(filepath.Base(filepath.Dir(file)), "") + "/" + c.ID
			occurrences[name]++
			statuses[fmt.Sprint(name, "#", occurrences[name])] = c.Status
		}
	}
	if len(statuses) == 0 {
		t.Fatalf("the suite ran no check:\n%s%s", stdout, stderr)
	}
	return statuses
}
