// Bench measures racmon against its peers and against the bus's own floor.
// Each pair is measured in one run, in turns, and each figure is the median of
// several rounds. docs/performance.md gives the method.
//
// It is a module of its own, so that the peers stay out of racmon's.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

var (
	rounds = flag.Int("rounds", 9, "rounds for each pair")
	only   = flag.String("only", "", "run only these sections, by name, with commas")
	shrink = flag.Int("shrink", 1, "divide every count by this, to try the harness out")
)

type section struct {
	name string
	run  func(*bench)
}

var sections = []section{
	{"check", (*bench).checkAgainstPeers},
	{"policies", (*bench).policies},
	{"stages", (*bench).stages},
	{"latency", (*bench).latency},
	{"throughput", (*bench).throughput},
	{"long", (*bench).longSession},
	{"verify", (*bench).verify},
	{"guard", (*bench).guard},
	{"growth", (*bench).growth},
	{"neighbour", (*bench).neighbour},
	{"stored", (*bench).storedSessions},
	{"cluster", (*bench).cluster},
}

// These take long, and run only when they are named.
var extras = []section{
	{"scale", (*bench).scale},
	{"restore", (*bench).restore},
}

// A bench is one run. A section that cannot go on panics, through must.
type bench struct {
	ctx      context.Context
	figures  map[string]json.Number
	cleanups []func()
}

func main() {
	if len(os.Args) > 1 && os.Args[1] == "relay" {
		serveRelay(os.Args[2:])
		return
	}
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, time.Hour)
	defer cancel()
	b := &bench{ctx: ctx, figures: map[string]json.Number{}}
	for i, s := range slices.Concat(sections, extras) {
		if *only == "" && i < len(sections) || slices.Contains(strings.Split(*only, ","), s.name) {
			fmt.Printf("\n%s\n", s.name)
			b.scoped(func() { s.run(b) })
		}
	}
	if len(b.figures) == 0 && *only != "stages" {
		log.Panicf("there is no section %q", *only)
	}
	fmt.Printf("\n%s\n", must(json.Marshal(b.figures)))
}

// scoped runs work, and then stops all that it started.
func (b *bench) scoped(work func()) {
	outer := b.cleanups
	b.cleanups = nil
	defer func() {
		for _, cleanup := range slices.Backward(b.cleanups) {
			cleanup()
		}
		b.cleanups = outer
	}()
	work()
}

func (b *bench) cleanup(undo func()) { b.cleanups = append(b.cleanups, undo) }

func (b *bench) report(key string, value float64) {
	text := strconv.FormatFloat(must(strconv.ParseFloat(fmt.Sprintf("%.3g", value), 64)), 'f', -1, 64)
	b.figures[key] = json.Number(text)
	fmt.Printf("  %-36s %s\n", key, text)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func scaled(n int) int { return max(n / *shrink, 1) }

// inTurns measures each contender once a round, after a round to warm up. The
// one that goes first changes from round to round.
func inTurns[T any](contenders ...func() T) (results [][]T) {
	results = make([][]T, len(contenders))
	for round := range *rounds + 1 {
		for n := range contenders {
			i := (n + round) % len(contenders)
			if result := contenders[i](); round > 0 {
				results[i] = append(results[i], result)
			}
		}
	}
	return results
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// ratio is the median of the rounds' own ratios, so that drift between rounds cancels.
func ratio(ours, theirs []float64) float64 {
	ratios := make([]float64, len(ours))
	for i := range ours {
		ratios[i] = ours[i] / theirs[i]
	}
	return median(ratios)
}

func each[T any](results []T, figure func(T) float64) (figures []float64) {
	for _, r := range results {
		figures = append(figures, figure(r))
	}
	return figures
}

func seconds(work func()) float64 {
	start := time.Now()
	work()
	return time.Since(start).Seconds()
}
