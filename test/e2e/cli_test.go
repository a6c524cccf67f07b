package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/racmon/racmon/test/internal/rig"
)

// TestCommands runs testdata/script, which tests the commands' words and exit codes.
func TestCommands(t *testing.T) {
	t.Parallel()
	programs, err := rig.Programs()
	must(t, err)
	root, err := rig.Root()
	must(t, err)
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", programs+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("RAC_DATA", filepath.Join(env.WorkDir, "data"))
			env.Setenv("SCENARIOS", filepath.Join(root, "test", "scenarios"))
			env.Setenv("GORACE", "atexit_sleep_ms=0 halt_on_error=1")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits CODE PROGRAM ARG...
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				err := ts.Exec(args[1], args[2:]...)
				if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
					ts.Fatalf("got %v, want exit status %s", err, args[0])
				}
			},
			// keep NAME puts the last command's stdout in a variable.
			"keep": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
			},
		},
	})
}

func TestScenarios(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("../scenarios/*.yaml")
	must(t, err)
	files = slices.DeleteFunc(files, func(file string) bool { return file == manifestFile })
	data := t.TempDir()
	rig.Monitor(t, data)

	// Both commands check what the files expect. They must also agree on every rule.
	verdicts := func(command string) (all []string) {
		for line := range strings.Lines(rig.Racctl(t, data, append([]string{command, "--json"}, files...)...)) {
			var result struct {
				Scenario, Step, Decision string
				Rules                    []string
			}
			must(t, json.Unmarshal([]byte(line), &result))
			all = append(all, fmt.Sprint(result))
		}
		return all
	}
	if run, test := verdicts("run"), verdicts("test"); len(run) < 100 || !slices.Equal(run, test) {
		t.Errorf("racctl run gives\n%q\nand racctl test\n%q", run, test)
	}
	rig.Racctl(t, data, "verify")
}
