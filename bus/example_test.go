package bus_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/bus/policyfile"
	"github.com/racmon/racmon/checker"
)

// A monitor is running: see TestMain.

func Example() {
	ctx := context.Background()
	policy, err := policyfile.Load("builtin:filesystem", "testdata/grant.yaml")
	if err != nil {
		log.Fatal(err)
	}
	config, err := bus.LocalConfig("")
	if err != nil {
		log.Fatal(err)
	}
	client, err := bus.Connect(config)
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	session, err := client.Open(ctx, policy)
	if err != nil {
		log.Print(err)
		return
	}

	step, err := session.Check(ctx, bus.Call{ID: "pay", Tool: "read_file", Args: json.RawMessage(`{"path": "/work/hr/pay.csv"}`)})
	if err == nil {
		_, err = step.Record(ctx, checker.Output{Text: "name,salary"})
	}
	fmt.Println("read:", err)

	_, err = session.Check(ctx, bus.Call{Tool: "write_file", Args: json.RawMessage(`{"path": "/work/notes.md", "content": "…"}`)})
	fmt.Println(err)
	fmt.Println("close:", session.Close(ctx))
	// Output:
	// read: <nil>
	// racmon blocked this call of write_file:
	// - the action "write" is no longer permitted: step pay (read_file: read file:/work/hr/pay.csv) took that away through an after rule of the grant (ActionOK)
	// Still allowed: list on file:/work/**; read on file:/work/**
	// close: <nil>
}

func ExampleWrap() {
	ctx := context.Background()
	session := openSession()

	type args struct {
		Path string `json:"path"`
	}
	readFile := bus.Wrap(session, bus.Call{Tool: "read_file"}, func(_ context.Context, a args) (string, error) {
		fmt.Println("the tool runs on", a.Path)
		return "text", nil
	})

	fmt.Println(readFile(ctx, args{"/work/notes.md"}))
	_, err := readFile(ctx, args{"/etc/passwd"})
	if block, ok := errors.AsType[*bus.BlockedError](err); ok {
		fmt.Println(block.Rules())
	}
	// Output:
	// the tool runs on /work/notes.md
	// text <nil>
	// [OriginOK ResourceOK]
}

func ExampleSession_Delegate() {
	ctx := context.Background()
	session := openSession()

	readOnly := &checker.Profile{Permits: []checker.Permit{{Actions: []string{"read"}, Resources: []string{"*"}}}}
	if _, err := session.Delegate(ctx, "researcher", readOnly, bus.Call{}); err != nil {
		log.Fatal(err)
	}
	for _, actor := range []string{"researcher", "alice"} {
		_, err := session.Check(ctx, bus.Call{Actor: actor, Tool: "write_file", Args: json.RawMessage(`{"path": "/work/notes.md"}`)})
		fmt.Println(actor, "may write:", err == nil)
	}
	// Output:
	// researcher may write: false
	// alice may write: true
}
