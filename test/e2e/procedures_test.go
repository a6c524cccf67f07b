package e2e

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
)

// A procedure is a section of docs/operations.md, whose blocks of commands are run in turn.
type procedure struct {
	t            *testing.T
	data, folder string
	server       string
	blocks       []string
}

func follow(t *testing.T, heading, data, folder, server string) *procedure {
	t.Helper()
	_, section, _ := strings.Cut(contents(t, "../../docs/operations.md"), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	p := &procedure{t: t, data: data, folder: folder, server: server}
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(section, -1) {
		p.blocks = append(p.blocks, block[1])
	}
	t.Cleanup(func() {
		if len(p.blocks) > 0 && !t.Failed() {
			t.Errorf("%s has commands that were not run: %s", heading, p.blocks)
		}
	})
	return p
}

// next runs the next block, with some words replaced, and returns what it prints.
func (p *procedure) next(replacements ...string) string {
	p.t.Helper()
	programs, err := rig.Programs()
	must(p.t, err)
	like, err := rig.Command(p.data, "racctl")
	must(p.t, err)
	cmd := exec.Command("sh", "-ec", strings.NewReplacer(replacements...).Replace(p.blocks[0]))
	cmd.Dir, cmd.Env = p.folder, like.Env
	cmd.Env = append(cmd.Env, "RAC_SERVER="+p.server, "PATH="+programs+string(os.PathListSeparator)+os.Getenv("PATH"))
	out, err := cmd.CombinedOutput()
	if err != nil {
		p.t.Fatalf("%s%v\n%s", p.blocks[0], err, out)
	}
	p.blocks = p.blocks[1:]
	return string(out)
}

// Replacing a server and upgrading are followed where there is a cluster, and old data.
func TestTheProceduresOfTheDocs(t *testing.T) {
	t.Parallel()
	data, folder := t.TempDir(), t.TempDir()
	monitor := rig.Monitor(t, data)
	client := rig.Client(t, data)
	session := work(t, openFor(t, client, "first", "olga"), 1)

	backup := follow(t, "Backup", data, folder, "")
	backup.next()
	work(t, session, 1)
	has(t, backup.next(), "5 records", "holds, for 3")
	must(t, os.CopyFS(folder+"/restored/credentials", os.DirFS(data+"/credentials")))
	has(t, backup.next(), "revoked=1")
	rig.Monitor(t, folder+"/restored")
	exits(t, folder+"/restored", 0, racctl("verify", "--checkpoint", folder+"/monday.checkpoint"), "6 records")

	rotation := follow(t, "Rotating the signing key", data, folder, "")
	rotation.next()
	stop(t, monitor)
	rig.Monitor(t, data)
	has(t, rotation.next(), "holds, for 5")
	has(t, contents(t, folder+"/rotated.checkpoint"), "\nkey racmon")

	archiving := follow(t, "Archiving", data, folder, "")
	has(t, archiving.next("30d", "1ms", "90d", "0d"), "archived 1 session")
	has(t, archiving.next(), "6 records", "archived by admin at [^;]*$")

	work(t, openFor(t, client, "second", "alice"), 1)
	has(t, follow(t, "Erasing", data, folder, "").next(), "erased 1 session", "holds, for 3", `erased by admin .* \(request 4711\)`)
	blocked(t, client.Session("second"), read("/work/a"), checker.SessionOK)
}
