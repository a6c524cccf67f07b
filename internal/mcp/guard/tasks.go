package guard

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const maxTasks = 4096 // that a session remembers

// A task is an accepted call whose result comes later, in another message.
type task struct {
	term  string // the session that started it
	steps []step // until there is an output
	debts []*debt
}

// startedTask returns the id of the task that a result stands for, or "".
func startedTask(result rpc.Object) string {
	if result.Text("resultType") == "task" {
		return cmp.Or(result.Text("taskId"), result.Object("task").Text("taskId"))
	}
	if hasItems(result.Get("content")) || result.Get("structuredContent") != nil {
		return "" // whatever else it has, the planner will read this
	}
	return result.Object("task").Text("taskId")
}

func hasItems(list []byte) bool {
	return rpc.IsBatch(list) && len(bytes.TrimSpace(list[1:len(list)-1])) > 0
}

func (s *session) startTask(name, term string, steps []step) {
	id := keyOf(name)
	s.endTask(id, noOutput) // the server has used the id again
	s.mu.Lock()
	if s.tasks[id] == nil {
		s.started = append(s.started, id)
	}
	s.tasks[id] = &task{term: term, steps: steps}
	var oldest []step
	if len(s.started) > maxTasks {
		oldest = s.tasks[s.started[0]].steps
		delete(s.tasks, s.started[0])
		s.started = s.started[1:]
	}
	s.mu.Unlock()
	s.record(oldest, noOutput)
}

// taskStatus records the output in a report on a task, if it has one.
func (s *session) taskStatus(id string, report rpc.Object) []*debt {
	if result := report.Get("result"); result != nil {
		return s.endTask(keyOf(id), outputOf(result, rpc.ObjectOf(result)))
	}
	if status := report.Text("status"); status == "failed" || status == "cancelled" {
		return s.endTask(keyOf(id), noOutput)
	}
	return nil
}

// endTask records a task's first output, and returns its debts every time.
func (s *session) endTask(id key, output checker.Output) []*debt {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.tasks[id]
	if t == nil {
		return nil
	}
	t.debts, t.steps = append(t.debts, s.recordLocked(t.steps, output)...), nil
	return t.debts
}

func (s *session) abandonTasks() {
	s.mu.Lock()
	started := slices.Clone(s.started)
	s.mu.Unlock()
	for _, id := range started {
		s.endTask(id, noOutput)
	}
}

// termOf returns the session that started a task, or "".
func (s *session) termOf(id string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.tasks[keyOf(id)]; t != nil {
		return t.term
	}
	return ""
}

// admitTasks refuses a request about a task that no call of this session started.
func (s *session) admitTasks(v *view, m *rpc.Message) *rpc.Error {
	var ids [][]byte
	switch {
	case slices.Contains(v.Pass, m.Method), m.Method == "tasks/list":
	case m.Method == "subscriptions/listen":
		ids = m.Params.Object("notifications").Items("taskIds")
	case mcpname.ClassOf(m.Method) == mcpname.Task:
		ids = append(ids, m.Params.Get("taskId"))
	}
	for _, quoted := range ids {
		if id := rpc.Text(quoted); s.termOf(id) != v.handle.ID() {
			return rpc.Errorf(rpc.InvalidParams, "the task %s was not started through this guard, in this session", safetext.Quote(id))
		}
	}
	return nil
}

// ownTasks returns a listing without the tasks of others.
func (s *session) ownTasks(term string, m *rpc.Message, result rpc.Object) []byte {
	s.mu.Lock()
	passed := s.view != nil && slices.Contains(s.view.Pass, "tasks/list")
	s.mu.Unlock()
	all, err := rpc.Listed(result, "tasks")
	if !passed && (err != nil || result == nil && m.Result != nil) {
		return rpc.Errorf(rpc.InternalError, "the server's list of tasks is too long to check, or is no object").Reply(m.ID)
	}
	own := slices.DeleteFunc(slices.Clone(all), func(t []byte) bool { return s.termOf(rpc.ObjectOf(t).Text("taskId")) != term })
	if passed || len(own) == len(all) {
		return m.Raw
	}
	return rpc.Reply(m.ID, result.With("tasks", rpc.List(own)))
}
