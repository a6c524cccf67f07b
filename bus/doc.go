// Package bus is the client that platforms use to ask racmon for verdicts.
//
// An issuer opens a [Session] under a policy. Its controller then checks each
// call before running it, and records the output before the planner sees it:
//
//	step, err := session.Check(ctx, bus.Call{Tool: "read_file", Args: args})
//	if err != nil {
//		return err // blocked, or no verdict: do not run the tool
//	}
//	_, err = step.Record(ctx, checker.Output{Text: readFile(args)})
//
// [Wrap] does both around a function. There is no decision to inspect and get
// wrong: a call may run if and only if the error is nil.
//
// docs/wire.md describes the protocol, for clients in other languages.
package bus
