package accounts

import "github.com/racmon/racmon/internal/transport/wire"

// The accounts besides [Ledger].
const (
	system      = "SYS"
	controllers = "RAC_CONTROLLERS"
	issuers     = "RAC_ISSUERS"
	auditors    = "RAC_AUDITORS"
)

var (
	names   = []string{system, Ledger, controllers, issuers, auditors}
	homes   = map[Role]string{System: system, Monitor: Ledger, Operator: Ledger, Controller: controllers, Issuer: issuers, Auditor: auditors}
	readers = []string{issuers, auditors}
)

// An export is something of the ledger's account that it or others import.
type export struct {
	kind, subject string
	accounts      []string
	as            string // the subject in those accounts, if it differs
	streamed      bool   // one request has many answers
}

const service, stream = "service", "stream"

func api(endpoint string, streamed bool) export {
	return export{service, "$JS.API." + endpoint, readers, wire.APIPrefix + "." + endpoint, streamed}
}

var exports = []export{
	{kind: service, subject: "rac.pending.controller.*.*", accounts: []string{controllers}},
	{kind: stream, subject: "rac.reply.controller.>", accounts: []string{controllers}},
	{kind: service, subject: "rac.pending.issuer.*.*", accounts: []string{issuers}},
	{kind: stream, subject: "rac.reply.issuer.>", accounts: []string{issuers}},
	{kind: service, subject: "$JS.API.STREAM.DELETE.RAC_PENDING", accounts: []string{Ledger}, as: wire.DropPendingSubject},
	api("STREAM.NAMES", false),
	api("STREAM.INFO.*", false),
	api("STREAM.MSG.GET.*", false),
	api("DIRECT.GET.*", true),
	{kind: stream, subject: "rac.notice.>", accounts: readers},
}

// Rights are one user's subjects. An empty list allows all, or denies none.
type rights struct{ publish, denied, subscribe []string }

func (u User) rights() rights {
	sender := wire.Sender{Role: wire.Role(u.Role), Name: u.Name}
	pending, replies := sender.PendingSubject("*"), "rac.reply."+string(u.Role)+"."+u.Name+".>"
	reading := rights{[]string{"rac.api.>"}, []string{"rac.api.STREAM.MSG.GET.RAC_PENDING"}, []string{Inbox(u.Name) + ".>", "rac.notice.>"}}
	switch u.Role {
	case Controller:
		return rights{publish: []string{pending}, subscribe: []string{replies}}
	case Issuer:
		return rights{append(reading.publish, pending), reading.denied, append(reading.subscribe, replies)}
	case Auditor:
		return reading
	case Monitor:
		return rights{denied: []string{
			"$JS.API.STREAM.DELETE.>", "$JS.API.STREAM.UPDATE.>", "$JS.API.STREAM.MSG.DELETE.>", "$JS.API.STREAM.RESTORE.>", "$JS.API.STREAM.PEER.>",
			"$JS.API.STREAM.PURGE.RAC_REJECTED", "$JS.API.STREAM.PURGE.RAC_CHECKPOINTS", "rac.pending.operator.>",
		}}
	case Operator:
		return rights{publish: []string{pending, "$JS.>", "rac.gen.>", "rac.cache.>"}, subscribe: []string{replies, "_INBOX.>", "$JS.EVENT.>"}}
	}
	return rights{}
}
