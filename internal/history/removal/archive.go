package removal

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/audit"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams/record"
)

// ErrFile means that an archive's file cannot be made. One that exists is never overwritten.
var ErrFile = errors.New("the archive cannot be written")

// Archive moves the ended sessions that choose wants, with their rejected calls,
// to a new file. If that is already the archive of a run that was interrupted, it
// finishes that run instead.
func (r Remover) Archive(ctx context.Context, path string, choose func(audit.Overview) bool) (Result, error) {
	if _, err := os.Lstat(path); err == nil {
		return r.resume(ctx, path, choose)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return Result{}, err
	}
	// Before any long work, in case the folder cannot be written.
	partial, err := os.CreateTemp(filepath.Dir(path), partialPattern(path))
	if err != nil {
		return Result{}, fmt.Errorf("%w: %s: %w", ErrFile, path, errors.Unwrap(err))
	}
	defer func() { _, _ = partial.Close(), os.Remove(partial.Name()) }() // if all went well, it has its real name too
	j, err := r.start(ctx, checkpoint.Archived, choose)
	if err != nil || r.DryRun {
		return j.Result, err
	}
	removePartials(path, partial.Name())
	if j.Sessions == 0 { // rejected calls of sessions that went earlier can wait for the next archive
		j.Rejected = 0
		return j.Result, nil
	}
	err = j.write(ctx, partial)
	if err == nil {
		err = j.check(ctx, audit.Verifier{Meter: j.Meter}, audit.Reread(partial))
	}
	if err == nil {
		err = publish(partial, path)
	}
	if err != nil {
		return Result{}, err
	}
	err = j.remove(ctx)
	return j.Result, err
}

func partialPattern(path string) string { return filepath.Base(path) + ".*.partial" }

// removePartials deletes what runs that were killed have left. None of them can
// still commit, since this one has started a rewrite.
func removePartials(path, own string) {
	entries, _ := os.ReadDir(filepath.Dir(path)) // they only take room
	for _, entry := range entries {
		rest, named := strings.CutPrefix(entry.Name(), filepath.Base(path)+".")
		digits, partial := strings.CutSuffix(rest, ".partial")
		if _, err := strconv.ParseUint(digits, 10, 64); named && partial && err == nil && entry.Name() != filepath.Base(own) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
}

func (j *job) write(ctx context.Context, file *os.File) error {
	layout, out := j.Ledger.Layout(), bufio.NewWriterSize(file, 1<<20)
	w := audit.NewWriter(out, audit.Mark{Partitions: layout.Partitions, After: make([]audit.Place, layout.Streams), Archive: true})
	for item, err := range audit.ReadAhead(j.plan(ctx)) {
		if err == nil {
			item.Record, _ = record.Unseal(item.Stored) // reading the file back finds it
			err = w.Write(item)
		}
		if err != nil {
			return err
		}
	}
	j.Rejected, j.saved = 0, map[checker.Digest]bool{}
	for item, err := range audit.Rejected(ctx, j.Ledger, 0) {
		if err == nil && j.takes(item.Session) {
			j.Rejected, j.saved[item.Record.Hash], err = j.Rejected+1, true, w.Write(item)
		}
		if err != nil {
			return err
		}
	}
	var last audit.Mark
	for _, stream := range slices.Sorted(maps.Keys(j.notes)) {
		last.Removals = append(last.Removals, j.notes[stream])
	}
	return cmp.Or(w.Close(last), out.Flush(), file.Sync())
}

// publish gives a file its name, for good, unless that is taken.
func publish(file *os.File, path string) error {
	err := os.Link(file.Name(), path)
	if _, absent := os.Lstat(path); err != nil && errors.Is(absent, fs.ErrNotExist) { // the file system has no links
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return err
	}
	_ = os.Remove(file.Name()) // it is tried again
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); err != nil && runtime.GOOS != "windows" {
		return err
	}
	return nil
}
