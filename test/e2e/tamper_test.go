package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/streams/record"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
)

// history makes two sessions of five records each, and returns their export.
func history(t *testing.T, server *embeddednats.Server) (ids, lines []string) {
	for range 2 {
		session := open(t, server.Client(), narrowing)
		for _, path := range []string{"/work/a", "/work/hr/pay"} {
			_, err := allowed(t, session, read(path)).Record(t.Context(), checker.Output{Text: path})
			must(t, err)
		}
		ids = append(ids, session.ID())
	}
	return ids, strings.Split(rig.Racctl(t, server.Dir(), "export"), "\n")
}

// unmarked returns an export as the first release would have written it.
func unmarked(export string) string {
	return regexp.MustCompile(`(?m),"export":\{"line":.*\}\}$`).ReplaceAllString(export, "}")
}

func verifyLines(t *testing.T, lines []string) *audit.Report {
	report, err := audit.Verifier{}.Export(t.Context(), audit.ReadExport(strings.NewReader(strings.Join(lines, "\n"))))
	must(t, err)
	return report
}

func TestVerifyNamesEachTamperedRecord(t *testing.T) {
	t.Parallel()
	ids, lines := history(t, embeddednats.Start(t))
	if report := verifyLines(t, lines); !report.OK || report.Records != 10 {
		t.Fatalf("%+v", report)
	}
	for i, line := range lines {
		session, position, last := ids[i/5], i%5+1, i%5 == 4
		expect := func(what string, position int, replaced int, with ...string) {
			t.Helper()
			report := verifyLines(t, slices.Concat(lines[:i], with, lines[i+replaced:]))
			if len(report.Faults) != 1 || report.Faults[0].Session != session || report.Faults[0].Position != position {
				t.Errorf("line %d %s: got %v, want position %d of %s", i+1, what, report.Faults, position, session)
			}
		}
		expect("altered", position, 1, strings.Replace(line, `"by":"`, `"by":"x`, 1))
		expect("given a field", position, 1, strings.Replace(line, `"by":`, `"reason":"x","by":`, 1))
		expect("given an unknown field", position, 1, strings.Replace(line, `"by":`, `"By":"x","by":`, 1))
		expect("doubled", position+1, 1, line, line)
		if !last {
			expect("dropped", position, 1)
			expect("reordered", position, 2, lines[i+1], line)
		}
	}
	// No byte of a line can change without notice.
	server := embeddednats.Start(t)
	allowed(t, open(t, server.Client(), narrowing), read("/work/a"))
	first, last, _ := strings.Cut(rig.Racctl(t, server.Dir(), "export"), "\n")
	for i := range len(last) {
		damaged := []byte(last)
		damaged[i] ^= 1
		if verifyLines(t, []string{first, string(damaged)}).OK {
			t.Errorf("verified: %s", damaged)
		}
	}
}

func TestAnExportVerifiesHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	_, lines := history(t, embeddednats.Start(t))
	for i, line := range lines { // as another tool would write it again
		var fields map[string]json.RawMessage
		must(t, json.Unmarshal([]byte(line), &fields))
		indented, _ := json.MarshalIndent(fields, "", " ")
		lines[i] = string(bytes.ReplaceAll(indented, []byte("\n"), nil))
	}
	if !verifyLines(t, []string{strings.Join(lines, "\r")}).OK {
		t.Error("with carriage returns alone")
	}
	text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Join(lines, "\r\n\r\n"))
	must(t, err)
	if got := rig.Racctl(t, t.TempDir(), "verify", "--file", rig.File(t, "export.jsonl", text)); !strings.Contains(got, "10 records") {
		t.Error(got)
	}
}

func TestACheckpointCatchesWhatChainsCannot(t *testing.T) {
	t.Parallel()
	server := embeddednats.Start(t)
	rig.Racctl(t, server.Dir(), "checkpoint")                                                                    // the next one builds on this
	bare := func(_, lines []string) []string { return strings.Split(unmarked(strings.Join(lines, "\n")), "\n") } // as an intruder would make it
	lines := bare(history(t, server))
	note := rig.Racctl(t, server.Dir(), "checkpoint")
	key := rig.File(t, "racmon.pub", rig.Racctl(t, server.Dir(), "checkpoint", "--public-key"))
	server.Restart()
	longer := bare(history(t, server))
	rig.Racctl(t, server.Dir(), "verify", "--checkpoint", rig.File(t, "earlier", note))
	rig.Racctl(t, server.Dir(), "verify", "--checkpoint", rig.File(t, "later", rig.Racctl(t, server.Dir(), "checkpoint")))

	// The second session, made again with another issuer's name and fresh hashes.
	rewritten := bytes.NewBufferString(strings.Join(lines[:5], "\n") + "\n")
	var head record.Head
	for item, err := range audit.ReadExport(strings.NewReader(strings.Join(lines[5:], "\n"))) {
		must(t, err)
		if item.Record.Prev = head.Hash; head.Position == 0 {
			item.Record.By = "someone-else"
		}
		_, err = item.Record.Seal()
		must(t, errors.Join(err, audit.WriteLine(rewritten, item)))
		head = item.Record.Head()
	}

	for name, c := range map[string]struct {
		lines      []string
		note, want string
	}{
		"a longer ledger":              {longer, note, "the checkpoint holds, for 10 records"},
		"a cut tail":                   {lines[:9], note, "a tail was cut"},
		"a missing session":            {lines[5:], note, "a session is missing"},
		"a missing session, made up":   {longer[5:], note, "records were removed"},
		"a rewritten history":          {strings.Split(rewritten.String(), "\n"), note, "history was rewritten"},
		"a checkpoint altered to suit": {lines[:9], strings.Replace(note, "stream 10 ", "stream 9 ", 1), "signature"},
	} {
		if !verifyLines(t, c.lines).OK {
			t.Errorf("%s: the chains alone catch it", name)
		}
		r := rig.Run(t, t.TempDir(), "racctl", "verify", "--key", key,
			"--file", rig.File(t, "export", strings.Join(c.lines, "\n")), "--checkpoint", rig.File(t, "note", c.note))
		if holds := name == "a longer ledger"; r.Code != map[bool]int{true: 0, false: 1}[holds] || !strings.Contains(r.Stdout+r.Stderr, c.want) {
			t.Errorf("%s: %+v", name, r)
		}
	}
}
