package bus

import (
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/policy/cause"
	"github.com/racmon/racmon/internal/transport/exchange"
)

var (
	// ErrUnavailable means that there is no verdict: no monitor answered in
	// time, or it could not write the ledger. The request may have been
	// accepted all the same; repeating a call with its ID finds out.
	ErrUnavailable = exchange.ErrUnavailable
	// ErrRefused means that a request was malformed, too large, not within the
	// sender's rights, or not possible in the session's state.
	ErrRefused = exchange.ErrRefused
)

// A BlockedError is a verdict of block. Its text is written for the planner as
// much as for people: what failed, why, and what is still allowed. It names no
// command, since a planner with a shell would run that.
type BlockedError struct {
	Session, CallID string
	// Tool is empty for a delegation or a narrowing.
	Tool       string
	Violations []checker.Violation
	// Permitted describes the basis that the call was checked against.
	Permitted []string
	// Approval is the id of the request for approval that the call raised, if
	// it raised one. Once that is approved, the same call is allowed once.
	Approval string
}

// Rules returns the rules that failed, each once.
func (e *BlockedError) Rules() []checker.Rule { return checker.FailedRules(e.Violations) }

func (e *BlockedError) Error() string {
	var b strings.Builder
	if e.Tool == "" {
		b.WriteString("racmon blocked the delegation:")
	} else {
		b.WriteString("racmon blocked this call of " + safetext.Short(e.Tool) + ":")
	}
	for _, c := range cause.Of(e.Violations) {
		b.WriteString("\n- " + c.String())
	}
	if len(e.Permitted) > 0 {
		b.WriteString("\nStill allowed: " + strings.Join(together(e.Permitted), "; "))
	}
	if e.Approval != "" {
		b.WriteString("\nOnly a person can allow it. Tell the user that a request awaits their answer. Once they have approved it, repeat the call with the same arguments.")
	}
	return b.String()
}

// together makes one line of the actions that are permitted on everything, if there are many.
func together(permitted []string) []string {
	var actions, rest []string
	for _, line := range permitted {
		if action, ok := strings.CutSuffix(line, " on *"); ok && !strings.Contains(action, " ") {
			actions = append(actions, action)
		} else {
			rest = append(rest, line)
		}
	}
	if len(actions) < 4 {
		return permitted
	}
	return append([]string{strings.Join(actions, ", ") + " on *"}, rest...)
}
