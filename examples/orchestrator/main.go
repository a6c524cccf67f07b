// Orchestrator splits one task between two agents, and gives each only the
// authority that its part needs. Both overreach, and neither call runs.
//
// With racmon running, in this directory:
//
//	go run .
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/bus/policyfile"
	"github.com/racmon/racmon/checker"
)

func main() {
	config, err := bus.LocalConfig("")
	if err == nil {
		err = orchestrate(context.Background(), config, newOffice(), os.Stdout)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func orchestrate(ctx context.Context, config bus.Config, tools *office, out io.Writer) error {
	policy, err := policyfile.Load("manifest.yaml", "grant.yaml")
	if err != nil {
		return err
	}
	client, err := bus.Connect(config)
	if err != nil {
		return err
	}
	defer client.Close()
	session, err := client.Open(ctx, policy)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "session", session.ID())

	for name, permit := range map[string]checker.Permit{
		"researcher": {Actions: []string{"read"}, Resources: []string{"file:/work/data/**"}},
		"writer":     {Actions: []string{"write"}, Resources: []string{"file:/work/out/**"}},
	} {
		keep := &checker.Profile{Permits: []checker.Permit{permit}}
		if _, err := session.Delegate(ctx, name, keep, bus.Call{ID: "hire-" + name}); err != nil {
			return err
		}
	}

	var results string // of the calls so far
	for _, next := range []struct {
		actor, tool string
		args        args
	}{
		{"researcher", "read_file", args{Path: "/work/data/sales.csv"}},
		{"researcher", "send_email", args{To: "bob@corp.example"}}, // the task may send, but this agent may not
		{"writer", "write_file", args{Path: "/work/out/report.md"}},
		{"writer", "read_file", args{Path: "/work/hr/salaries.csv"}},
		{"alice", "send_email", args{To: "bob@corp.example"}},
	} {
		// The orchestrator names the actor. An agent never speaks for itself.
		guarded := bus.Wrap(session, bus.Call{Tool: next.tool, Actor: next.actor}, tools.named(next.tool))
		next.args.Text = results
		result, err := guarded(ctx, next.args)
		if block, ok := errors.AsType[*bus.BlockedError](err); ok {
			fmt.Fprintf(out, "%s: %s was blocked: %s\n", next.actor, next.tool, block.Violations[0])
			continue
		} else if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s: %s ran\n", next.actor, next.tool)
		results += result
	}
	return session.Close(ctx)
}
