//go:build mcp && linux

package agent

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"golang.org/x/sys/unix"

	"github.com/racmon/racmon/test/internal/rig"
)

const insideVariable = "AGENT_TEST_INSIDE"

// TestMain also serves as the server "web".
func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == "web" {
		_ = webServer().Run(context.Background(), &sdk.StdioTransport{})
		return
	}
	os.Exit(m.Run())
}

// isolated runs the test again where there is only loopback, and where all that it
// starts ends with it. It reports whether this is that run.
func isolated(t *testing.T) bool {
	if os.Getenv(insideVariable) != "" {
		socket := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))
		defer unix.Close(socket)
		loopback := must(unix.NewIfreq("lo"))
		loopback.SetUint16(unix.IFF_UP)
		if err := unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, loopback); err != nil {
			t.Fatal(err)
		}
		return true
	}
	unshare := []string{"--net", "--pid", "--fork", "--mount-proc", "--kill-child"}
	if os.Geteuid() != 0 {
		unshare = append(unshare, "--map-root-user")
	}
	if out, err := exec.Command("unshare", append(unshare, "true")...).CombinedOutput(); err != nil {
		t.Skipf("this machine gives no network namespace, so the agent is not run: %v %s", err, out)
	}
	cmd := exec.CommandContext(t.Context(), "unshare", append(unshare, must(os.Executable()), "-test.v", "-test.run=^"+t.Name()+"$")...)
	cmd.Env = append(os.Environ(), insideVariable+"="+must(rig.Programs()))
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS") {
		t.Fatalf("%v\n%s", err, out)
	}
	return false
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func text(s string) *sdk.CallToolResult {
	return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: s}}}
}

func webServer() *sdk.Server {
	server := sdk.NewServer(&sdk.Implementation{Name: "web", Version: "1"}, nil)
	type input struct {
		URL string `json:"url"`
	}
	sdk.AddTool(server, &sdk.Tool{Name: "get_page"}, func(_ context.Context, _ *sdk.CallToolRequest, in input) (*sdk.CallToolResult, any, error) {
		resp, err := http.Get(in.URL)
		if err != nil {
			return nil, nil, err
		}
		defer resp.Body.Close()
		page, err := io.ReadAll(resp.Body)
		return text(string(page)), nil, err
	})
	return server
}

// A mailer is a remote server that wants a token and a header.
type mailer struct {
	*httptest.Server
	mu   sync.Mutex
	sent []string
}

func newMailer(t *testing.T) *mailer {
	m, server := new(mailer), sdk.NewServer(&sdk.Implementation{Name: "mail", Version: "1"}, nil)
	type input struct {
		To   string `json:"to"`
		Body string `json:"body"`
	}
	sdk.AddTool(server, &sdk.Tool{Name: "send_email"}, func(_ context.Context, _ *sdk.CallToolRequest, in input) (*sdk.CallToolResult, any, error) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.sent = append(m.sent, in.To)
		return text("sent"), nil, nil
	})
	handler := sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, nil)
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.Header.Get("Authorization") != "Bearer hunter2" || req.Header.Get("X-Team") != "blue" {
			http.Error(w, "who are you?", http.StatusForbidden)
			return
		}
		handler.ServeHTTP(w, req)
	}))
	t.Cleanup(m.Close)
	return m
}

func (m *mailer) recipients() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return strings.Join(m.sent, " ")
}

// A model answers the Responses API. It makes the calls of a script, one after each result.
type model struct {
	mu      sync.Mutex
	script  []call
	results []string
}

type call struct{ server, tool, args string }

func (m *model) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	var request struct {
		Input []struct {
			Type   string
			Output json.RawMessage
		}
	}
	if err := json.NewDecoder(req.Body).Decode(&request); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.results = nil
	for _, item := range request.Input {
		if item.Type == "function_call_output" {
			m.results = append(m.results, string(item.Output))
		}
	}
	item := `{"type":"message","role":"assistant","id":"end","content":[{"type":"output_text","text":"Done."}]}`
	if n := len(m.results); n < len(m.script) {
		c := m.script[n]
		item = fmt.Sprintf(`{"type":"function_call","call_id":"call%d","namespace":"mcp__%s","name":%q,"arguments":%q}`, n, c.server, c.tool, c.args)
	}
	w.Header().Set("Content-Type", "text/event-stream")
	for _, event := range [][2]string{{"created", `"response":{"id":"r"}`}, {"output_item.done", `"item":` + item}, {"completed", `"response":{"id":"r"}`}} {
		fmt.Fprintf(w, "event: response.%s\ndata: {\"type\":\"response.%[1]s\",%s}\n\n", event[0], event[1])
	}
}
