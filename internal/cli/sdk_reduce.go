package cli

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"regexp"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/racmon/racmon/checker"
)

// reduceArgs answers with the fields that stand for whole arguments in a call.
func (r *sdkRequest) reduceArgs(ctx context.Context, p *checker.Policy, args []byte) (_ sdkAnswer, err error) {
	var disk checker.Disk
	if !r.RemotePaths {
		disk = newLocalFiles(ctx, r.BaseDir).disk()
	}
	var call struct {
		Args   checker.Fields `json:"args,omitzero"`
		Digest checker.Digest `json:"args_digest"`
	}
	if call.Args, call.Digest, err = typedArgs(p, disk, r.Tool, args); err != nil {
		return sdkAnswer{}, err
	}
	text, err := json.Marshal(call)
	return sdkAnswer{JSON: string(text)}, err
}

// reduceOutput answers with the observation of an output.
func (r *sdkRequest) reduceOutput(ctx context.Context, p *checker.Policy, body []byte) (sdkAnswer, error) {
	var output checker.Output
	if err := json.Unmarshal(body, &output); err != nil {
		return sdkAnswer{}, err
	}
	observed, err := p.Observe(r.Step, r.Tool, output)
	if err != nil {
		return sdkAnswer{}, err
	}
	if !r.RemotePaths {
		p.MapPaths(&observed, newLocalFiles(ctx, "").throughDirectories)
	}
	text, err := json.Marshal(observed)
	return sdkAnswer{JSON: string(text)}, err
}

// escapes matches JSON's escapes. Six bytes are a surrogate that is not in a pair.
var escapes = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|\\ud[89a-f]..|\\.`)

// typedArgs also takes half an emoji. A tool may drop that or replace it, so the
// policy must read the same in the arguments either way.
func typedArgs(p *checker.Policy, disk checker.Disk, tool string, args []byte) (checker.Fields, checker.Digest, error) {
	fields, digest, err := p.TypedArgsOn(disk, tool, args)
	if err == nil {
		return fields, digest, nil
	}
	mend := func(with string) []byte {
		return escapes.ReplaceAllFunc(args, func(escape []byte) []byte {
			if len(escape) == len(`\ud800`) {
				return []byte(with)
			}
			return escape
		})
	}
	dropped := mend("")
	if bytes.Equal(dropped, args) {
		return nil, digest, err
	}
	fields, _, err = p.TypedArgsOn(disk, tool, dropped)
	replaced, _, otherErr := p.TypedArgsOn(disk, tool, mend("\ufffd"))
	if err = errors.Join(err, otherErr); err == nil && !slices.Equal(fields, replaced) {
		err = errors.New("an argument that the policy reads has invalid Unicode, such as half an emoji")
	}
	return fields, sha256.Sum256(args), err
}
