//go:build unix

// Faults runs three NATS servers and three monitors as processes on loopback,
// breaks them while controllers make calls, and then checks the ledger against
// what the controllers were told. docs/faults.md gives the method.
package main

import (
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
	"syscall"
	"time"

	"github.com/racmon/racmon/internal/transport/datadir"
)

type options struct {
	seed                   uint64
	faults, calls, streams int
	rate                   int
	mutant, only           string
	limit                  time.Duration
	keep                   bool
}

// A summary is the last line of output.
type summary struct {
	Faults int `json:"faults"`
	Calls  int `json:"calls"`
	// Lost counts allows that are not in the ledger exactly once.
	Lost int `json:"lost"`
	// Forked counts sessions whose chain does not verify.
	Forked int `json:"forked"`
	// Wrong counts sessions whose verdicts fit no sequential order.
	Wrong    int     `json:"wrong"`
	Takeover float64 `json:"takeover_s"`

	Sessions int `json:"sessions"`
	Allowed  int `json:"allowed"`
	// Unanswered counts requests that got no verdict in time.
	Unanswered int `json:"unanswered"`
	// Unheard counts steps in the ledger whose allow no controller received.
	Unheard int    `json:"unheard"`
	Seed    uint64 `json:"seed"`
}

func (s summary) safe() bool { return s.Lost+s.Forked+s.Wrong == 0 }

func main() {
	var o options
	flag.Uint64Var(&o.seed, "seed", 1, "seeds the faults and the calls")
	flag.IntVar(&o.faults, "faults", 35, "how many faults to inject")
	flag.IntVar(&o.calls, "calls", 20_000, "the least number of calls")
	flag.IntVar(&o.rate, "rate", 400, "the most requests a second")
	flag.IntVar(&o.streams, "streams", 1, "how many accepted streams the ledger has")
	flag.StringVar(&o.mutant, "mutant", "", "break the monitor on purpose (no-cas or early-allow), and succeed only if that is caught")
	flag.StringVar(&o.only, "only", "", "inject only these faults, by name, with commas")
	flag.DurationVar(&o.limit, "limit", 20*time.Minute, "give up after this long")
	flag.BoolVar(&o.keep, "keep", false, "keep the stores and logs, as after a failure")
	flag.Parse()
	log.SetFlags(log.Ltime)

	s, err := run(o)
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
	}
	if err != nil {
		log.Print(err)
	}
	line, _ := json.Marshal(s)
	if fmt.Printf("%s\n", line); err != nil {
		os.Exit(1)
	}
}

func run(o options) (s summary, err error) {
	schedule, err := scheduleFaults(rand.New(rand.NewPCG(o.seed, 0)), o.faults, o.only)
	if err != nil {
		return s, err
	}
	programs, err := buildPrograms(o.mutant)
	if err != nil {
		return s, err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, o.limit)
	defer cancel()
	dir, err := os.MkdirTemp("", "racmon-faults-")
	if err != nil {
		return s, err
	}
	c := &cluster{dir: datadir.Dir(dir), programs: programs, streams: o.streams}
	defer func() {
		if c.stop(); o.keep || o.mutant == "" && (err != nil || !s.safe()) {
			log.Print("the stores and logs are in ", dir)
		} else {
			err = errors.Join(err, os.RemoveAll(dir))
		}
	}()
	if err := c.start(ctx); err != nil {
		return s, err
	}
	load, err := startLoad(ctx, c, o)
	if err != nil {
		return s, err
	}
	defer load.close()

	chaos := chaos{cluster: c, load: load, rand: rand.New(rand.NewPCG(o.seed, 1))}
	for i, f := range schedule {
		start := time.Now()
		if err := chaos.inject(ctx, f); err != nil {
			return s, fmt.Errorf("fault %d, %s: %w", i+1, f.name, err)
		}
		log.Printf("fault %d of %d, %s: healthy again after %.1f s, %d calls so far", i+1, len(schedule), f.name, time.Since(start).Seconds(), load.calls.Load())
	}
	if err := load.finish(ctx, o.calls); err != nil {
		return s, err
	}
	if s, err = judge(ctx, c, load.sessions); err != nil {
		return s, err
	}
	s.Faults, s.Seed = len(schedule), o.seed
	if n := len(chaos.takeovers); n > 0 {
		slices.Sort(chaos.takeovers)
		s.Takeover = float64(chaos.takeovers[n/2].Milliseconds()) / 1000
		log.Print("takeovers: ", chaos.takeovers)
	}
	return s, nil
}
