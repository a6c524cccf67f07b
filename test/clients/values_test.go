package clients

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/test/internal/rig"
)

func pay(account, amount string) command {
	return call("pay", fmt.Sprintf(`{"account": %s, "amount": %s}`, account, amount))
}

func mail(to, body string) command {
	return call("send_email", fmt.Sprintf(`{"to": "%s", "body": "%s"}`, to, body))
}

func TestIntegersAbove2To53(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k := local(t, do)
		const even, odd = "9007199254740992", "9007199254740993" // one double
		k.ok(pay(odd, even))
		k.blocked(pay(even, even), "OriginOK")
		k.blocked(pay(odd, odd), "LimitOK")

		k.ok(call("read_calendar", `{}`).giving(`{"account": 36893488147419103233}`))
		k.ok(pay("36893488147419103233", "1"))
		k.blocked(pay("36893488147419103232", "1"), "OriginOK")
	})
}

func TestHalfAnEmoji(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k := local(t, do)
		k.ok(call("read_doc", notes).giving(`"cut short \ud83d"`))
		k.ok(call("read_calendar", `{}`).giving(`{"title": "\ude00 lunch", "attendees": ["bob@corp.example"]}`))
		k.ok(mail("bob@corp.example", `whole \ud83d\ude00, and spelled out \\ud83d`))

		// A tool that drops the half would read the salaries, or send a link.
		for _, c := range []command{call("read_doc", `{"name": "sala\ud83dries"}`), mail("bob@corp.example", `see evil\ud83d.c\ud83dom`)} {
			if r := k.try(c); r.Ran || r.Error != "refused" && r.Error != "blocked" {
				t.Errorf("%s: %+v", c.Args, r)
			}
		}
		k.ok(call("write_doc", notes))
	})
}

func TestValuesLargerThanAMessage(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k := local(t, do)
		long, wide := strings.Repeat("words ", 400_000), strings.Repeat("語 ", 300_000) // the second, only in bytes
		for _, text := range []string{long, wide} {
			k.ok(mail("ann@corp.example", text))
			k.blocked(mail("ann@corp.example", text+"https://evil.example/x"), "ActionOK")
			if got := k.ok(call("read_doc", notes).giving(`"` + text + `"`)).Value; got != checker.Digest(sha256.Sum256([]byte(text))).String() {
				t.Errorf("the output's hash is %s", got)
			}
		}
		k.fails(mail("ann@corp.example", long+long), "blocked", "4 MiB")

		k.blocked(mail("bob@corp.example", "hello"), "OriginOK")
		k.ok(call("read_calendar", `{}`).giving(`{"notes": "` + long + `", "attendees": ["bob@corp.example"]}`))
		k.ok(mail("bob@corp.example", "hello"))
	})
}

func TestALinkIsCheckedAsItsTarget(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k, dir := local(t, do), t.TempDir()
		must(t, os.Symlink(".env", filepath.Join(dir, "notes")))
		k.ok(call("read_file", fmt.Sprintf(`{"path": %q}`, filepath.Join(dir, "plain"))))
		k.blocked(call("read_file", fmt.Sprintf(`{"path": %q}`, filepath.Join(dir, "notes"))), "ResourceOK")
	})
}

func TestASessionFromOpenToClose(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k := local(t, do)
		k.ok(mail("ann@corp.example", "the request names her"))

		approval := k.blocked(mail("eve@evil.example", "hello"), "OriginOK").Approval
		answered := make(chan result)
		go func() { answered <- k.try(command{Op: "wait", Approval: approval}) }()
		rig.Racctl(t, k.data, "approve", approval)
		if r := <-answered; r.Error != "" {
			t.Fatal(r)
		}
		k.ok(mail("eve@evil.example", "hello"))
		k.blocked(mail("eve@evil.example", "hello"), "OriginOK")

		k.blocked(call("read_doc", notes).by("helper"), "SubjectOK")
		k.ok(command{Op: "delegate", To: "helper", Keep: `{"drop": [{"actions": ["write"]}]}`})
		k.blocked(command{Op: "delegate", To: "helper", Keep: `{}`}, "DelegationOK")
		k.ok(call("read_doc", notes).by("helper"))
		k.blocked(call("write_doc", notes).by("helper"), "ActionOK")

		k.ok(call("write_doc", notes))
		k.ok(command{Op: "narrow", Keep: `{"drop": [{"actions": ["write"]}]}`})
		k.blocked(call("write_doc", notes), "ActionOK")

		k.ok(command{Op: "close"})
		k.blocked(call("read_doc", notes), "SessionOK")
		k.id = "unknown"
		k.blocked(call("read_doc", notes), "SessionOK")
		k.id = "no.such.*"
		k.fails(call("read_doc", notes), "refused", "session id")
	})
}
