package clients

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/racmon/racmon/test/internal/rig"
)

// BenchmarkVerdict times allowed checks, one after another, on one monitor that
// syncs each record. In each iteration every client has a short turn, so that
// the machine's other work falls on all alike. The first client is the yardstick.
func BenchmarkVerdict(b *testing.B) {
	const turn, warmUp = 25, 500
	data := b.TempDir()
	rig.Monitor(b, data)
	clients := strings.Split(*names, ",")
	var tasks []*task
	for _, name := range clients {
		k := &task{t: b, do: start(b, name), data: data}
		k.ok(command{Op: "connect", Data: data, Millis: patient})
		tasks = append(tasks, k.open())
	}
	file := rig.File(b, "notes.md", "")
	must(b, os.Symlink(file, file+".link"))
	for _, kind := range []struct{ name, tool, args string }{
		{"mail", "send_email", `{"to": "ann@corp.example", "body": "The agenda for Monday is attached."}`},
		{"file", "read_file", fmt.Sprintf(`{"path": %q}`, file)},
		{"link", "read_file", fmt.Sprintf(`{"path": %q}`, file+".link")},
	} {
		b.Run(kind.name, func(b *testing.B) {
			c := command{Op: "time", Tool: kind.tool, Args: kind.args, Count: warmUp}
			for _, k := range tasks {
				k.ok(c)
			}
			c.Count = turn
			micros := make([][]float64, len(tasks))
			for round := 0; b.Loop(); round++ {
				for i := range tasks {
					i = (i + round) % len(tasks)
					micros[i] = append(micros[i], tasks[i].ok(c).Micros...)
				}
			}
			b.ReportMetric(0, "ns/op")
			for i, name := range clients {
				slices.Sort(micros[i])
				median := len(micros[i]) / 2
				b.ReportMetric(micros[i][median], name+"-µs")
				if i > 0 {
					b.ReportMetric(micros[i][median]/micros[0][median], name+"/"+clients[0])
				}
			}
		})
	}
}
