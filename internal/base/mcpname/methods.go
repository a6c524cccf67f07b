package mcpname

// A Class says how a guard treats a method that a client sends.
type Class int

// The classes.
const (
	Other   Class = iota // refused, unless the manifest describes or passes it
	Free                 // relayed: it reads no data and has no effect
	Offered              // checked as the tool, resource or prompt that it names
	Task                 // relayed for the tasks that accepted calls have started
)

// Retired reports whether revision 2026-07-28 removed a method that is not Free.
func Retired(method string) bool {
	return method == "resources/subscribe" || method == "tasks/result" || method == "tasks/list"
}

// ClassOf returns a method's class, in any revision.
func ClassOf(method string) Class {
	switch method {
	case "initialize", "server/discover", "ping", "logging/setLevel", "resources/unsubscribe",
		"tools/list", "prompts/list", "resources/list", "resources/templates/list",
		"notifications/initialized", "notifications/cancelled", "notifications/progress",
		"notifications/roots/list_changed", "notifications/tasks/status":
		return Free
	case "tools/call", "prompts/get", "resources/read", "resources/subscribe", "subscriptions/listen":
		return Offered
	case "tasks/get", "tasks/result", "tasks/update", "tasks/cancel", "tasks/list":
		return Task
	}
	return Other
}
