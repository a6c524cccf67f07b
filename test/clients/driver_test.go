package clients

import (
	"bufio"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

var (
	names  = flag.String("clients", "go", "any of go, python, python-async and typescript, with commas")
	python = flag.String("python", "python3", "an interpreter that has the package")
)

// A command is for a client. The programs in drivers/ take one on each line.
type command struct {
	Seq int `json:"seq"`
	// Op is connect, open, call, delegate, narrow, wait, close or time.
	Op string `json:"op"`

	Data        string   `json:"data,omitzero"`
	Servers     string   `json:"servers,omitzero"`
	Credentials []string `json:"credentials,omitzero"`
	CA          string   `json:"ca,omitzero"`
	Millis      int      `json:"millis,omitzero"`

	Manifest string `json:"manifest,omitzero"`
	Grant    string `json:"grant,omitzero"`
	Request  string `json:"request,omitzero"`

	Session  string `json:"session,omitzero"`
	Actor    string `json:"actor,omitzero"`
	To       string `json:"to,omitzero"`
	Approval string `json:"approval,omitzero"`
	Tool     string `json:"tool,omitzero"`
	ID       string `json:"id,omitzero"`
	// Args, Output and Keep are JSON, which the driver makes a value of its language.
	Args   string `json:"args,omitzero"`
	Output string `json:"output,omitzero"`
	Keep   string `json:"keep,omitzero"`
	Count  int    `json:"count,omitzero"`
}

type result struct {
	Seq int `json:"seq"`
	// Error is blocked, unavailable or refused, or empty.
	Error    string   `json:"error"`
	Message  string   `json:"message"`
	Rules    []string `json:"rules"`
	Approval string   `json:"approval"`
	// Ran says that the check passed. With an Error, the output was not recorded.
	Ran    bool      `json:"ran"`
	Value  string    `json:"value"`
	Micros []float64 `json:"micros"`
}

// A client does commands, also several at once.
type client func(command) result

// each runs a case against every client.
func each(t *testing.T, run func(t *testing.T, do client)) {
	t.Parallel()
	for name := range strings.SplitSeq(*names, ",") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run(t, start(t, name))
		})
	}
}

func start(t testing.TB, name string) client {
	var cmd *exec.Cmd
	switch name {
	case "go":
		return goClient(t)
	case "python", "python-async":
		cmd = exec.Command(*python, "drivers/driver.py", name)
	case "typescript":
		cmd = exec.Command("node", "drivers/driver.mjs")
	default:
		t.Fatalf("there is no client %q", name)
	}
	programs, err := rig.Programs()
	must(t, err)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "RAC_") })
	cmd.Env = append(cmd.Env, "PATH="+programs+string(filepath.ListSeparator)+os.Getenv("PATH"))
	return drive(t, cmd)
}

func drive(t testing.TB, cmd *exec.Cmd) client {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	in, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())

	var mu sync.Mutex
	var waiting []chan result // by Seq
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for lines := json.NewDecoder(bufio.NewReader(out)); ; {
			var r result
			if lines.Decode(&r) != nil {
				return
			}
			mu.Lock()
			waiting[r.Seq] <- r
			mu.Unlock()
		}
	}()
	t.Cleanup(func() { // a client that has been closed lets its program end, and has left no error behind
		in.Close()
		<-ended
		if err := cmd.Wait(); err != nil || stderr.Len() > 0 {
			t.Errorf("the driver ended with %v:\n%s", err, &stderr)
		}
	})
	var writing sync.Mutex
	return func(c command) result {
		answer := make(chan result, 1)
		mu.Lock()
		c.Seq, waiting = len(waiting), append(waiting, answer)
		mu.Unlock()
		writing.Lock()
		_ = json.NewEncoder(in).Encode(c) // it fails only if the driver has ended
		writing.Unlock()
		select {
		case r := <-answer:
			return r
		case <-ended:
			return result{Error: "the driver has ended"}
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
