// Package wire defines the subjects and messages between clients and monitors.
// They are a public contract, described in docs/wire.md; the Go types are not.
package wire

import (
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
)

// A Role is the set of rights that a sender holds. NATS permissions tie each
// credential to one role and one name, so a subject proves both.
type Role string

// The roles that send requests.
const (
	Controller Role = "controller"
	Issuer     Role = "issuer"
	Operator   Role = "operator"
)

// The headers of a request.
const (
	// ReplyHeader holds two tokens, "INBOX.ID": the sender's choice of inbox
	// and the request's id.
	ReplyHeader = "Rac-Reply"
	TypeHeader  = "Content-Type"
)

// DropPendingSubject is where a monitor asks for the pending stream's deletion.
// Its permissions keep it from the server's own subjects for deleting any.
const DropPendingSubject = "rac.drop.pending"

// APIPrefix is where issuers and auditors find the read-only part of the
// JetStream API of the ledger's account.
const APIPrefix = "rac.api"

// A Sender is who a request is from.
type Sender struct {
	Role Role
	Name string
}

// PendingSubject is where the sender publishes its requests about a session.
func (s Sender) PendingSubject(session string) string {
	return "rac.pending." + string(s.Role) + "." + s.Name + "." + session
}

// ReplySubject is where the answer to a request goes. It always lies under the
// sender's own name, whatever the request says.
func (s Sender) ReplySubject(inbox, id string) string {
	return "rac.reply." + string(s.Role) + "." + s.Name + "." + inbox + "." + id
}

// ParseReplyHeader splits the value of a [ReplyHeader].
func ParseReplyHeader(value string) (inbox, id string, ok bool) {
	inbox, id, _ = strings.Cut(value, ".")
	return inbox, id, ident.Valid(inbox) && ident.Valid(id)
}

// NoticeSubject is where monitors publish a [Notice].
func NoticeSubject(kind, session string) string { return "rac.notice." + kind + "." + session }

// ApprovalSession returns the session of a request for approval.
func ApprovalSession(approval string) (session string, ok bool) {
	session, rest, _ := strings.Cut(approval, ".")
	return session, ident.Valid(session) && ident.Valid(rest)
}
