//go:build unix

// Faults runs three NATS servers and three monitors as processes on loopback, and
// then one monitor on its embedded server. It breaks them while controllers make
// calls, and checks the ledger against what the controllers were told.
// docs/faults.md gives the method.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/racmon/racmon/internal/transport/datadir"
)

type options struct {
	seed                             uint64
	faults, embedded, calls, streams int
	rate                             int
	mutant, only                     string
	limit                            time.Duration
	keep                             bool
}

// A summary is the last line of output.
type summary struct {
	Faults int `json:"faults"`
	Calls  int `json:"calls"`
	// Lost counts acknowledged openings, allows, outputs and revocations that are not
	// in the ledger exactly once.
	Lost int `json:"lost"`
	// Forked counts sessions whose chain does not verify.
	Forked int `json:"forked"`
	// Wrong counts sessions whose verdicts fit no sequential order.
	Wrong int `json:"wrong"`
	// Broken counts the Checkpoints that do not hold.
	Broken int `json:"broken"`
	// Stuck counts the Unanswered requests that ended while no fault was going on.
	Stuck    int     `json:"stuck"`
	Takeover float64 `json:"takeover_s"`
	Failover float64 `json:"failover_s"`

	Sessions    int `json:"sessions"`
	Allowed     int `json:"allowed"`
	Revocations int `json:"revocations"`
	Checkpoints int `json:"checkpoints"`
	Archived    int `json:"archived"`
	// Unanswered counts requests that got no verdict in time.
	Unanswered int `json:"unanswered"`
	// Unheard counts steps in the ledger whose allow no controller received.
	Unheard int    `json:"unheard"`
	Seed    uint64 `json:"seed"`
	// Restarts counts the servers that the harness restarted, since a replica stayed behind.
	Restarts int `json:"restarts"`
	// Snapshots counts the times that a monitor took a session from one.
	Snapshots int `json:"snapshots"`
	// Grouped counts the faults that came while records were being committed in groups.
	Grouped int `json:"grouped,omitzero"`
	// Embedded is the run on the embedded server.
	Embedded *summary `json:"embedded,omitzero"`
}

func (s *summary) safe() bool {
	return s == nil || s.Lost+s.Forked+s.Wrong+s.Broken+s.Stuck == 0 && s.Embedded.safe()
}

func main() {
	var o options
	flag.Uint64Var(&o.seed, "seed", 1, "seeds the faults and the calls")
	flag.IntVar(&o.faults, "faults", 48, "how many faults to inject into the cluster")
	flag.IntVar(&o.embedded, "embedded", 14, "how many to inject into the embedded server")
	flag.IntVar(&o.calls, "calls", 20_000, "the least number of calls")
	flag.IntVar(&o.rate, "rate", 400, "the most requests a second on the cluster")
	flag.IntVar(&o.streams, "streams", 1, "how many accepted streams the ledger has")
	flag.StringVar(&o.mutant, "mutant", "", "break the monitor on purpose, as mutants.go names it, and succeed only if that is caught")
	flag.StringVar(&o.only, "only", "", "inject only these faults, by name, with commas")
	flag.DurationVar(&o.limit, "limit", 30*time.Minute, "give up after this long")
	flag.BoolVar(&o.keep, "keep", false, "keep the stores and logs, as after a failure")
	flag.Parse()
	log.SetFlags(log.Ltime)

	s, err := runBoth(o)
	if err != nil {
		log.Fatal(err)
	}
	switch {
	case o.mutant != "" && s.safe():
		err = fmt.Errorf("the mutant %s was not caught", o.mutant)
	case o.mutant != "":
		log.Printf("the mutant %s was caught", o.mutant)
	case !s.safe():
		err = errors.New("a guarantee was broken")
	case s.Takeover > 3:
		err = errors.New("takeover took more than 3 s")
	case s.Failover > 15:
		err = errors.New("leaving a server that was cut off took more than 15 s")
	case s.Embedded != nil && s.Embedded.Grouped == 0:
		err = errors.New("the embedded server never committed a group, so that was not tested")
	}
	if err != nil {
		log.Print(err)
	}
	line, _ := json.Marshal(s)
	if fmt.Printf("%s\n", line); err != nil {
		os.Exit(1)
	}
}

func runBoth(o options) (s summary, err error) {
	onCluster, err := schedule(rand.New(rand.NewPCG(o.seed, 0)), clusterFaults, o.faults, o.only)
	onEmbedded, embeddedErr := schedule(rand.New(rand.NewPCG(o.seed, 0)), embeddedFaults, o.embedded, o.only)
	if err := cmp.Or(err, embeddedErr); err != nil {
		return s, err
	}
	racmon, err := buildRacmon(o.mutant)
	if err != nil {
		return s, err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, o.limit)
	defer cancel()
	if len(onCluster) > 0 {
		if s, err = run(ctx, o, racmon, onCluster, false); err != nil {
			return s, err
		}
	}
	if len(onEmbedded) > 0 {
		log.Print("on the embedded server")
		s.Embedded = new(summary)
		*s.Embedded, err = run(ctx, o, racmon, onEmbedded, true)
	}
	return s, err
}

func run(ctx context.Context, o options, racmon string, faults []fault, embedded bool) (s summary, err error) {
	dir, err := os.MkdirTemp("", "racmon-faults-")
	if err != nil {
		return s, err
	}
	c := &chaos{site: &site{dir: datadir.Dir(dir), racmon: racmon, streams: o.streams}, rand: rand.New(rand.NewPCG(o.seed, 1))}
	defer func() {
		if c.stop(); o.keep || o.mutant == "" && (err != nil || !s.safe()) {
			log.Print("the stores and logs are in ", dir)
		} else {
			err = errors.Join(err, os.RemoveAll(dir))
		}
	}()
	if err := c.start(ctx, embedded); err != nil {
		return s, err
	}
	if c.load, err = startLoad(ctx, c.site, o); err != nil {
		return s, err
	}
	defer c.load.close()

	for i, f := range faults {
		start := time.Now()
		if err := c.inject(ctx, f); err != nil {
			return s, fmt.Errorf("fault %d, %s: %w", i+1, f.name, err)
		}
		log.Printf("fault %d of %d, %s: healthy again after %.1f s, %d calls so far", i+1, len(faults), f.name, time.Since(start).Seconds(), c.load.calls.Load())
	}
	if err := c.load.finish(ctx, o.calls); err != nil {
		return s, err
	}
	s, err = c.judge(ctx)
	s.Faults, s.Seed, s.Grouped, s.Restarts = len(faults), o.seed, c.grouped, c.restarts
	for _, monitor := range c.started {
		s.Snapshots += strings.Count(monitor.Output(), "took a session from its snapshot")
	}
	s.Takeover, s.Failover = median("takeovers", c.takeovers), median("failovers", c.failovers)
	return s, err
}

func median(name string, times []time.Duration) (seconds float64) {
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	log.Print(name, ": ", times)
	return float64(times[len(times)/2].Milliseconds()) / 1000
}
