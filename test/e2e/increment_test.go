package e2e

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

func contents(t *testing.T, files ...string) (text string) {
	t.Helper()
	for _, file := range files {
		part, err := os.ReadFile(file)
		must(t, err)
		text += string(part)
	}
	return text
}

func TestVerifyAndExportGoOnFromWhereTheyWere(t *testing.T) {
	t.Parallel()
	data, nowhere := t.TempDir(), t.TempDir()
	monitor := rig.Monitor(t, data, "--streams", "2")
	client := rig.Client(t, data)
	key := saved(t, data, "checkpoint", "--public-key")
	going := work(t, openFor(t, client, "a", "alice"), 2)
	work(t, openFor(t, client, "b", "alice"), 2)
	first := saved(t, data, "checkpoint")
	work(t, going, 1)
	monday := saved(t, data, "export", "--rejected")
	work(t, openFor(t, client, "d", "alice"), 1)
	work(t, going, 1)
	second := saved(t, data, "checkpoint")
	tuesday, overlapping := saved(t, data, "export", "--rejected", "--since", monday), saved(t, data, "export", "--rejected", "--since", first)
	if lines := strings.Count(contents(t, tuesday), "\n"); lines != 5+2 {
		t.Errorf("the increment has %d lines", lines)
	}
	if rest := rig.Racctl(t, data, "export", "--rejected", "--since", tuesday); rest != "" {
		t.Errorf("nothing is new, but it wrote %s", rest)
	}

	exits(t, data, 0, racctl("verify", "--since", first, "--checkpoint", second), "2 sessions, 7 records, 3 accepted steps", "the 10 records before", "holds, for 17")
	exits(t, data, 0, racctl("verify", "--since", second), "0 records")
	exits(t, data, 2, racctl("verify", "--since", second, "--checkpoint", first), "not a later checkpoint")
	offline := func(args ...string) []string {
		return racctl(append([]string{"verify", "--key", key, "--checkpoint", second}, args...)...)
	}
	for _, increment := range []string{tuesday, overlapping} {
		exits(t, nowhere, 0, offline("--file", monday, "--file", increment), "3 sessions, 17 records")
		exits(t, nowhere, 0, offline("--file", rig.File(t, "joined", contents(t, monday, increment))), "3 sessions, 17 records")
		exits(t, nowhere, 1, offline("--file", increment), "is an increment")
		exits(t, t.TempDir(), 2, racmon("restore", increment), "is an increment")
		restored := t.TempDir()
		exits(t, restored, 0, racmon("restore", "--keep-open", monday, increment), "written=22")
		rig.Monitor(t, restored)
		exits(t, restored, 0, offline(), "17 records")
	}
	exits(t, nowhere, 0, offline("--file", overlapping, "--since", first), "7 records", "1 session that began earlier")
	exits(t, nowhere, 1, offline("--file", tuesday, "--since", first), "does not start at the checkpoint")
	exits(t, nowhere, 1, offline("--file", rig.File(t, "altered", strings.Replace(contents(t, overlapping), "of-a/0", "of-a/9", 1)), "--since", first), "altered")

	work(t, going, 1)
	wednesday := saved(t, data, "export", "--since", tuesday)
	exits(t, nowhere, 1, racctl("verify", "--file", monday, "--file", wednesday), "session a, position 8")
	exits(t, t.TempDir(), 2, racmon("restore", monday, wednesday), "does not start where the one before it ends")

	// Another history, of the same length and with the same key, is no continuation.
	stop(t, monitor)
	must(t, os.RemoveAll(store(data)))
	rig.Monitor(t, data, "--streams", "2", "--accept-loss")
	work(t, openFor(t, client, "a", "alice"), 4)
	work(t, openFor(t, client, "b", "alice"), 4)
	exits(t, data, 1, racctl("verify", "--since", first), "has lost or replaced record 5")
	exits(t, data, 1, racctl("export", "--since", monday), "does not go on from there")
}

func TestAReceiptVerifiesOffline(t *testing.T) {
	t.Parallel()
	server, nowhere := embeddednats.Start(t), t.TempDir()
	data, ctx := server.Dir(), t.Context()
	key, early := saved(t, data, "checkpoint", "--public-key"), saved(t, data, "checkpoint")
	config := server.Controller("agent")
	_, err := server.Client().OpenWith(ctx, policy(t, narrowing), bus.OpenOptions{ID: "s", Controller: "agent"})
	must(t, err)
	session := rig.Connect(t, config).Session("s")
	allowed(t, session, withID("pay", read("/work/a")))
	blocked(t, session, withID("denied", read("/etc/a")), checker.ResourceOK)
	work(t, session, 2)

	text, err := session.Receipt(ctx, "pay", "")
	must(t, err)
	receipt := rig.File(t, "receipt", string(text))
	exits(t, nowhere, 0, racctl("verify", "--receipt", receipt, "--key", key), "step pay of session s, accepted", "read file:/work/a")
	exits(t, nowhere, 1, racctl("verify", "--receipt", receipt, "--key", saved(t, embeddednats.Start(t).Dir(), "checkpoint", "--public-key")), "signature")
	exits(t, nowhere, 2, racctl("verify", "--receipt", key, "--key", key), "not a receipt")
	keys, err := checkpoint.ParseKeyring(contents(t, key))
	must(t, err)
	for i := range text {
		altered := []byte(string(text))
		altered[i] ^= 4 // the lowest bits of a base64 digit may be padding
		if _, _, err := audit.CheckReceipt(altered, keys, nil); err == nil {
			t.Errorf("verified: %s", altered)
		}
	}

	// A third party that has a checkpoint of its own.
	work(t, session, 1)
	theirs := saved(t, data, "checkpoint")
	work(t, session, 1)
	exits(t, nowhere, 1, racctl("verify", "--receipt", receipt, "--key", key, "--checkpoint", theirs), "made against another checkpoint")
	against := saved(t, data, "receipt", "s", "pay", "--checkpoint", theirs, "--creds", config.Controller.Credentials)
	exits(t, nowhere, 0, racctl("verify", "--receipt", against, "--key", key, "--checkpoint", theirs, "--json"), `"ok":true`)
	exits(t, data, 2, racctl("receipt", "s", "pay", "--checkpoint", early), "does not cover")
	exits(t, data, 2, racctl("receipt", "s", "denied"), "no accepted step")
	if _, err := server.Client().Session("s").Receipt(ctx, "pay", ""); !errors.Is(err, bus.ErrRefused) {
		t.Errorf("another controller got %v", err)
	}
}
