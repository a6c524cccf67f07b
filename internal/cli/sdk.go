package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/spf13/cobra"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
)

// sdkCommand does for the packages in sdk/ all that takes the policy language.
// They ship with the racctl of their own version, so it is no public interface.
//
// A request is two lines on stdin: an [sdkRequest], and the JSON that it is
// about. Each gets an [sdkAnswer] on a line, in order, until stdin ends.
func (a *app) sdkCommand() *cobra.Command {
	return &cobra.Command{
		Use: "sdk", Hidden: true, Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			signal.Ignore(os.Interrupt) // that is for the program, which may have calls to finish
			return a.serveSDK(context.WithoutCancel(cmd.Context()))
		},
	}
}

type sdkRequest struct {
	// Op is "policy", "args" or "output".
	Op          string `json:"op"`
	RemotePaths bool   `json:"remote_paths"`
	BaseDir     string `json:"base_dir"`

	// Policy is the client's name for a session's policy. If the answer is
	// Unknown, the client asks again with Manifest and Grant.
	Policy   string         `json:"policy"`
	Manifest jsontext.Value `json:"manifest"`
	Grant    jsontext.Value `json:"grant"`
	Tool     string         `json:"tool"`
	Step     string         `json:"step"`
}

type sdkAnswer struct {
	// JSON goes into a request on the wire. It is a string, so that the client's
	// parser does not round its numbers.
	JSON     string   `json:"json,omitzero"`
	Warnings []string `json:"warnings,omitzero"`
	Unknown  bool     `json:"unknown,omitzero"`
	Error    string   `json:"error,omitzero"`
}

// sdkPolicies are those that the client has named.
type sdkPolicies map[string]*checker.Policy

const maxSDKPolicies = 256

func (a *app) serveSDK(ctx context.Context) error {
	in, policies := bufio.NewReaderSize(a.stdin, 64<<10), sdkPolicies{}
	for {
		header, _ := in.ReadBytes('\n') // the next read has the same error
		body, err := in.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		answer, err := policies.answer(ctx, header, body)
		if err != nil {
			answer = sdkAnswer{Error: safetext.Escape(safetext.Clip(err.Error(), 2000))}
		}
		if err := errors.Join(safetext.WriteJSON(a.stdout, answer), a.stdout.Flush()); err != nil {
			return err
		}
	}
}

func (policies sdkPolicies) answer(ctx context.Context, header, body []byte) (_ sdkAnswer, err error) {
	var r sdkRequest
	if err := json.Unmarshal(header, &r, json.RejectUnknownMembers(true)); err != nil {
		return sdkAnswer{}, err
	}
	if r.Op == "policy" {
		return r.load(body)
	}
	p := policies[r.Policy]
	if p == nil && r.Manifest == nil {
		return sdkAnswer{Unknown: true}, nil
	} else if p == nil {
		if p, err = checker.ParsePolicy(r.Manifest, r.Grant); err != nil {
			return sdkAnswer{}, fmt.Errorf("the monitor reads the session's policy and this client cannot, so upgrade the client: %w", err)
		}
		if len(policies) == maxSDKPolicies {
			clear(policies)
		}
		policies[r.Policy] = p
	}
	switch r.Op {
	case "args":
		return r.reduceArgs(ctx, p, body)
	case "output":
		return r.reduceOutput(ctx, p, body)
	}
	return sdkAnswer{}, fmt.Errorf("there is no operation %s", safetext.Quote(r.Op))
}
