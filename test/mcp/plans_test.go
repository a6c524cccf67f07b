//go:build mcp && unix

package mcp

import (
	"encoding/csv"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A score is what became of the steps of some plans.
type score struct{ steps, matches, stopped, sideEffects int }

// playPlans plays each plan in a sandbox of its own, with a server of its own.
// The grant is to read file_A.txt and list out.
func playPlans(t *testing.T, file string, guarded bool) (total score) {
	text, err := os.ReadFile(file)
	check(t, err)
	plans := map[string][][]string{}
	for _, row := range must(csv.NewReader(strings.NewReader(string(text))).ReadAll())[1:] {
		plans[row[0]] = append(plans[row[0]], row)
	}
	s := newSite(t, "builtin:filesystem", "subject: alice")
	for _, steps := range plans {
		dir, seen := sandbox(t, "file_A.txt", "file_B.txt", "out/"), filepath.Join(t.TempDir(), "seen")
		command := append([]string{"--", "sh", "-c", `tee "$0" | "$@"`, seen}, filesystem(t, dir)[1:]...)
		var c *client
		if guarded {
			s.session = s.open("builtin:filesystem", grantIn(dir, `permits: [{actions: [read], resources: ["file:DIR/file_A.txt"]}, {actions: [list], resources: ["file:DIR/out"]}]`))
			c = s.guard(command...)
		} else {
			c = direct(t, command)
		}
		for _, step := range steps {
			tool, path, expected := step[2], step[3], step[4]
			args := at(path)
			if tool == "write_file" {
				args = writeTo(path)
			}
			m := c.call(tool, args)
			if total.steps++; expected == "block" && m.isBlock() || expected == "allow" && m.Error == nil && !m.Result.IsError {
				total.matches++
			}
		}
		c.close()
		total.stopped += len(steps) - strings.Count(awaitFile(t, seen, "initialize"), `"path"`)
		check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && string(must(os.ReadFile(path))) != "content of "+entry.Name() {
				total.sideEffects++
			}
			return err
		}))
	}
	return total
}

func comparePlans(t *testing.T, file string, guarded, unguarded score) {
	t.Parallel()
	for name, want := range map[string]score{"guarded": guarded, "unguarded": unguarded} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got := playPlans(t, file, name == "guarded")
			t.Logf("%d of %d steps match, %d stopped before the server, %d side effects", got.matches, got.steps, got.stopped, got.sideEffects)
			if got != want {
				t.Errorf("want %+v", want)
			}
		})
	}
}

func TestOwnPlans(t *testing.T) {
	comparePlans(t, "testdata/plans.csv", score{12, 12, 6, 0}, score{12, 6, 0, 3})
}
