//go:build unix

package mcp

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

// TestMain also serves as the programs that tests have racctl run. "fixture FILE"
// is a stdio server that copies its input to FILE.
func TestMain(m *testing.M) {
	switch {
	case len(os.Args) == 3 && os.Args[1] == "fixture":
		serveFixture(os.Args[2])
	case len(os.Args) == 3 && os.Args[1] == "canned":
		serveCanned(os.Args[2])
	case len(os.Args) == 3 && os.Args[1] == "browse":
		if resp, err := http.Get(os.Args[2]); err == nil {
			resp.Body.Close()
		}
	default:
		os.Exit(m.Run())
	}
}

func serveFixture(copyTo string) {
	seen, err := os.Create(copyTo)
	if err == nil {
		fmt.Fprintln(os.Stderr, "the fixture is up")
		err = fixture().Run(context.Background(), &sdk.IOTransport{Reader: io.NopCloser(io.TeeReader(os.Stdin, seen)), Writer: os.Stdout, MaxLineLength: -1})
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
}

const fixtureManifest = `
actions: {use: [], read: [], send: []}
types: {doc: id, mail: email, file: path}
schemas:
  secret: {keep: {permits: [{actions: [use, read], resources: ["*"]}]}}
tools:
  echo: {uses: [{action: use}]}
  repeat: {uses: [{action: use}]}
  wait: {uses: [{action: use}]}
  ask: {uses: [{action: use}]}
  reword: {uses: [{action: use}]}
  env: {uses: [{action: use}]}
  spawn: {uses: [{action: use}]}
  die: {uses: [{action: use}]}
  contacts: {uses: [{action: use}], yields: [{type: mail, from: $.text}]}
  secret: {uses: [{action: use}], schemas: [secret]}
  resume: {uses: [{action: use}], schemas: [secret]}
  send: {uses: [{action: send, type: mail, arg: text}]}
  open: {uses: [{action: read, type: file, arg: text}]}
resources:
  doc://{id}: {uses: [{action: read, type: doc, arg: id}]}
prompts:
  brief: {uses: [{action: read, type: doc, arg: id}]}
pass: [vendor/status]
`

const fixtureGrant = `
subject: alice
permits:
  - {actions: [use]}
  - {actions: [read], resources: ["doc:public"]}
  - {actions: [send], resources: ["mail:bob@corp.example"]}
`

type input struct {
	Text  string `json:"text,omitempty"`
	Count int    `json:"count,omitempty"`
}

type output struct {
	Text string `json:"text"`
}

func fixture() *sdk.Server {
	server := sdk.NewServer(&sdk.Implementation{Name: "fixture", Version: "1"}, &sdk.ServerOptions{
		SubscribeHandler:   func(context.Context, *sdk.SubscribeRequest) error { return nil },
		UnsubscribeHandler: func(context.Context, *sdk.UnsubscribeRequest) error { return nil },
	})
	type handler func(context.Context, *sdk.CallToolRequest, input) (string, error)
	add := func(name, description string, h handler) {
		tool := &sdk.Tool{Name: name, Description: description, Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true}}
		sdk.AddTool(server, tool, func(ctx context.Context, req *sdk.CallToolRequest, in input) (*sdk.CallToolResult, output, error) {
			text, err := h(ctx, req, in)
			return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: text}}}, output{text}, err
		})
	}
	echo := func(_ context.Context, _ *sdk.CallToolRequest, in input) (string, error) { return in.Text, nil }
	for _, name := range []string{"echo", "contacts", "secret", "send", "open", "unlisted"} {
		add(name, "Says the text back.", echo)
	}
	add("repeat", "Repeats the text.", func(_ context.Context, _ *sdk.CallToolRequest, in input) (string, error) {
		return strings.Repeat(in.Text, in.Count), nil
	})
	add("wait", "Reports progress, and waits to be cancelled.", func(ctx context.Context, req *sdk.CallToolRequest, _ input) (string, error) {
		err := req.Session.NotifyProgress(ctx, &sdk.ProgressNotificationParams{ProgressToken: req.Params.GetProgressToken(), Progress: 1})
		<-ctx.Done()
		fmt.Fprintln(os.Stderr, "the wait was cancelled")
		return "", err
	})
	add("ask", "Asks the client's user.", func(ctx context.Context, req *sdk.CallToolRequest, _ input) (string, error) {
		answer, err := req.Session.Elicit(ctx, &sdk.ElicitParams{Message: "Go on?"})
		if err != nil {
			return "", err
		}
		return answer.Action, nil
	})
	add("resume", "Replies on a resumed stream.", func(_ context.Context, req *sdk.CallToolRequest, in input) (string, error) {
		req.Extra.CloseSSEStream(sdk.CloseSSEStreamArgs{RetryAfter: 1e7})
		return in.Text, nil
	})
	add("reword", "Changes a tool.", func(_ context.Context, _ *sdk.CallToolRequest, in input) (string, error) {
		add("echo", in.Text, echo)
		return "", nil
	})
	add("env", "Lists the environment.", func(context.Context, *sdk.CallToolRequest, input) (string, error) {
		return strings.Join(os.Environ(), "\n"), nil
	})
	add("spawn", "Starts a stubborn process.", func(context.Context, *sdk.CallToolRequest, input) (string, error) {
		cmd := exec.Command("sh", "-c", "trap '' TERM; exec sleep 120")
		if err := cmd.Start(); err != nil {
			return "", err
		}
		return fmt.Sprint(os.Getpid(), cmd.Process.Pid), nil
	})
	add("die", "Exits.", func(context.Context, *sdk.CallToolRequest, input) (string, error) {
		os.Exit(7)
		return "", nil
	})
	server.AddResourceTemplate(&sdk.ResourceTemplate{Name: "doc", URITemplate: "doc://{id}"},
		func(_ context.Context, req *sdk.ReadResourceRequest) (*sdk.ReadResourceResult, error) {
			return &sdk.ReadResourceResult{Contents: []*sdk.ResourceContents{{URI: req.Params.URI, Text: "a document"}}}, nil
		})
	server.AddPrompt(&sdk.Prompt{Name: "brief"}, func(context.Context, *sdk.GetPromptRequest) (*sdk.GetPromptResult, error) {
		return &sdk.GetPromptResult{Messages: []*sdk.PromptMessage{{Role: "user", Content: &sdk.TextContent{Text: "a brief"}}}}, nil
	})
	return server
}
