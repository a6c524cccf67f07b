package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/retry"
	"github.com/racmon/racmon/internal/server/daemon"
	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/projection"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/streams/record"
	"github.com/racmon/racmon/test/internal/rig"
)

var (
	sessionRecords = flag.Int("session-records", 20, "for scale and restore: the records in each session")
	concurrent     = flag.Int("concurrent", 1000, "for scale and restore: how many sessions take turns at a time")
)

const spreadSession = "spread"

func wholeSessions(records int) int { return scaled(records) - scaled(records)%*sessionRecords }

// interleaved returns a data directory with so many records. Of each ten sessions
// one is left open, and the others are closed. The spreadSession gets so many
// more records, evenly among them.
func (b *bench) interleaved(records, spread int) (dir string) {
	dir = b.tempDir()
	d := must(daemon.Start(b.ctx, daemon.Config{Dir: datadir.Dir(dir), NoFsync: true, CheckpointEvery: time.Hour, Log: slog.Default()}))
	defer debug.FreeOSMemory()
	defer d.Stop()
	loader, sessions := must(d.Ledger.Load(b.ctx, 0)), records / *sessionRecords
	var policies projection.Policies
	add := func(id string, view *projection.Session, proposal record.Record) {
		proposal.Time, proposal.By = time.Now(), "local"
		decision := must(view.Decide(proposal))
		check(view.Commit(decision))
		check(loader.Append(b.ctx, 0, streams.Entry{Session: id, Stored: decision.Stored}))
	}
	long, added := projection.New(spreadSession, &policies), 0
	for first := 0; first < sessions; first += *concurrent {
		views := make([]*projection.Session, min(*concurrent, sessions-first))
		for position := 1; position <= *sessionRecords; position++ {
			proposal := proposalAt(position)
			for i := range views {
				id, own := fmt.Sprintf("session-%08d", first+i), proposal
				if position == 1 {
					views[i] = projection.New(id, &policies)
				} else if position == *sessionRecords && (first+i)%10 > 0 {
					own = record.Record{Kind: record.Closed}
				}
				add(id, views[i], own)
				if added++; long.Head().Position < added*spread/records {
					add(spreadSession, long, proposalAt(long.Head().Position+1))
				}
			}
		}
	}
	check(loader.Flush(b.ctx))
	return dir
}

// proposalAt is an opening, and then steps and their outputs in turn.
func proposalAt(position int) record.Record {
	step := "c" + strconv.Itoa(position/2)
	switch {
	case position == 1:
		opening := &record.Opening{Controller: "local"}
		opening.Manifest, opening.Grant = loadPolicy.Documents()
		return record.Record{Kind: record.Opened, Opening: opening}
	case position%2 == 0:
		args, digest, err := loadPolicy.TypedArgs("read_file", fmt.Appendf(nil, `{"path": "/work/reports/2026/%s.md"}`, step), nil)
		check(err)
		return record.Record{Kind: record.Accepted, Step: &record.Step{Call: checker.Call{ID: step, Tool: "read_file", Args: args, ArgsDigest: digest}}}
	}
	observed := must(loadPolicy.Observe(step, "read_file", checker.Output{Text: fmt.Sprintf(`{"author": "%s@corp.example"}`, step)}))
	return record.Record{Kind: record.Output, Result: &record.Result{Observation: observed}}
}

// peakMB is the most memory that a running process has had. The kernel's own
// account of a child that has ended includes this process's.
func peakMB(pid int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // it may just have ended
	if found := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status); found != nil {
		return must(strconv.ParseFloat(string(found[1]), 64)) * 1024 / 1e6
	}
	return 0
}

func cpuSeconds(processes ...*rig.Process) (total float64) {
	for _, p := range processes {
		_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.ID())))), ") ")
		for _, ticks := range strings.Fields(rest)[11:13] {
			total += must(strconv.ParseFloat(ticks, 64)) / 100
		}
	}
	return total
}

// measure runs a program, reports what it and the servers have used, and returns
// the file of its output and its seconds.
func (b *bench) measure(key, dir string, servers []*rig.Process, program string, args ...string) (output string, took float64) {
	output = filepath.Join(b.tempDir(), key)
	file := must(os.Create(output))
	defer file.Close()
	var problems strings.Builder
	cmd, before, peak := must(rig.Command(dir, program, args...)), cpuSeconds(servers...), 0.0
	cmd.Stdout, cmd.Stderr = file, &problems
	took = seconds(func() {
		check(cmd.Start())
		ended := make(chan error)
		go func() { ended <- cmd.Wait() }()
		for tick := time.Tick(10 * time.Millisecond); ; {
			select {
			case <-tick:
				peak = max(peak, peakMB(cmd.Process.Pid))
			case err := <-ended:
				if err != nil {
					panic(fmt.Sprint(key, ": ", err, "\n", &problems))
				}
				return
			}
		}
	})
	b.report(key+"_s", took)
	b.report(key+"_cpu_s", (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
	b.report(key+"_server_cpu_s", cpuSeconds(servers...)-before)
	b.report(key+"_mb", peak)
	return output, took
}

// scale measures each command once, on 2 million records.
func (b *bench) scale() {
	records := wholeSessions(2_000_000)
	dir := b.interleaved(records, 0)
	b.report("store_mb", storeMB(dir))
	monitor := b.startMonitor(dir, "--checkpoint-every", "1h")
	b.console(dir, monitor, records / *sessionRecords)
	racctl := func(key string, args ...string) string {
		output, _ := b.measure(key, dir, []*rig.Process{monitor}, "racctl", args...)
		return output
	}
	says := func(file string, text string) {
		if out := string(must(os.ReadFile(file))); !strings.Contains(out, text) {
			panic(out)
		}
	}
	racctl("sessions", "sessions")
	note := racctl("first_checkpoint", "checkpoint")
	says(racctl("verify", "verify"), fmt.Sprint("holds, for ", records))
	export := racctl("export", "export")
	says(racctl("verify_file", "verify", "--file", export, "--checkpoint", note), "the checkpoint holds")
	check(os.Remove(export))
	racctl("receipt", "receipt", "session-00000000", "c1")
	client := b.localClient(dir)
	b.eachSession(scaled(1000), func(string) { b.grow(b.open(client), 5) })
	says(racctl("verify_since", "verify", "--since", note), fmt.Sprint(scaled(1000)*11, " records"))
	racctl("archive", "archive", filepath.Join(b.tempDir(), "archive"))
	says(racctl("verify_after_archive", "verify", "--checkpoint", note), "archived by admin")
	b.report("store_after_archive_mb", storeMB(dir)) // by now the server has deleted the old files
}

func storeMB(dir string) float64 { return folderBytes(filepath.Join(dir, "store")) / 1e6 }

// console times the first list of a monitor that has just started, and the first with its counts.
func (b *bench) console(dir string, monitor *rig.Process, sessions int) {
	link := must(url.Parse(strings.TrimSpace(string(must(must(rig.Command(dir, "racctl", "ui")).Output())))))
	request := must(http.NewRequestWithContext(b.ctx, "GET", "http://"+link.Host+"/api/sessions", nil))
	request.Header.Set("Authorization", "Bearer "+link.Query().Get("token"))
	start, before := time.Now(), cpuSeconds(monitor)
	b.report("monitor_at_start_mb", peakMB(monitor.ID()))
	for _, stage := range []struct {
		key   string
		total int
	}{{"console_first_list", 0}, {"console_counted", sessions}} {
		check(retry.Do(b.ctx, 10*time.Minute, func() error {
			response, err := http.DefaultClient.Do(request)
			check(err)
			defer response.Body.Close()
			var list struct {
				Totals   struct{ Sessions int }
				Sessions []struct{ ID string }
			}
			body := must(io.ReadAll(response.Body))
			if check(json.Unmarshal(body, &list)); len(list.Sessions) < min(50, sessions) || list.Totals.Sessions < stage.total {
				return fmt.Errorf("the list is %.200s", body)
			}
			return nil
		}))
		b.report(stage.key+"_s", time.Since(start).Seconds())
		b.report(stage.key+"_cpu_s", cpuSeconds(monitor)-before)
		b.report(stage.key+"_monitor_mb", peakMB(monitor.ID()))
	}
}

// restore times racmon restore onto three replicas, its check of the backup included.
func (b *bench) restore() {
	records := wholeSessions(200_000)
	backup := filepath.Join(b.tempDir(), "backup")
	b.scoped(func() {
		dir := b.interleaved(records, 0)
		b.startMonitor(dir)
		check(os.WriteFile(backup, must(must(rig.Command(dir, "racctl", "export")).Output()), 0o600))
	})
	dir := b.tempDir()
	url, servers := b.startServerProcesses(dir, 3)
	_, took := b.measure("restore", dir, servers, "racmon", "restore", "--server", url, "--keep-open", backup)
	b.report("restore_per_second", float64(records)/took)
	if out := string(must(must(rig.Command(dir, "racctl", "verify", "--server", url)).Output())); !strings.Contains(out, fmt.Sprint(" ", records, " records")) {
		panic(out)
	}
}
