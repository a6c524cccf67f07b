//go:build unix

package realpath

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

func tree(t *testing.T, dirs []string, links map[string]string) string {
	root, err := filepath.EvalSymlinks(t.TempDir())
	for _, dir := range dirs {
		err = errors.Join(err, os.MkdirAll(root+"/"+dir, 0o755))
	}
	for name, target := range links {
		err = errors.Join(err, os.Symlink(target, root+"/"+name))
	}
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func TestARouteHasTheNameAtEachLink(t *testing.T) {
	root := tree(t, []string{"hr", "real/sub"}, map[string]string{"a": "hr/b", "hr/b": "../real", "hr/sub": "../real/sub", "by": "hr/sub/.."})
	for path, want := range map[string][]string{"/a/x": {root + "/a/x", root + "/hr/b/x"}, "/by/x": {root + "/by/x"}, "/real/x": nil} {
		route, err := NewWalker(t.Context()).Walk(root + path)
		if err != nil || route.Resolved != root+"/real/x" || !slices.Equal(route.Links, want) {
			t.Errorf("%s: %+v, %v", path, route, err)
		}
	}
}

func TestOneWalkerAgreesWithTheKernel(t *testing.T) {
	root := tree(t, []string{"a/a/b", "b/a"}, map[string]string{"l": "a/a", "a/l": "../b", "b/l": "../l/b/..", "a/a/l": "."})
	w, random, found := NewWalker(t.Context()), rand.New(rand.NewPCG(1, 1)), 0
	for range 3000 {
		path := root
		for range random.IntN(7) {
			path += "/" + []string{"a", "b", "l", "l", "..", "."}[random.IntN(6)]
		}
		if opened, err := os.Stat(path); err == nil {
			found++
			route, err := w.Walk(path)
			if ours, _ := os.Lstat(route.Resolved); err != nil || !os.SameFile(opened, ours) {
				t.Fatalf("%s: %+v, %v", path, route, err)
			}
		}
	}
	if found < 1000 {
		t.Errorf("only %d paths led somewhere", found)
	}
}

func TestWhichASCIIHasTwins(t *testing.T) {
	var twinned string
	for r := rune(unicode.MaxASCII + 1); r <= unicode.MaxRune; r++ {
		if composed := norm.NFC.String(string(r)); isASCII(composed) {
			twinned += composed
		}
	}
	if twinned != ";`K" || strings.Trim(twinned, twinnedASCII) != "" {
		t.Errorf("got %q", twinned)
	}
	root := tree(t, []string{"\u212aeys"}, nil)
	if resolved, twin, err := Resolve(root + "/Keys"); resolved != root+"/\u212aeys" || !twin || err != nil {
		t.Errorf("got %q, %v, %v", resolved, twin, err)
	}
}

func TestWorkIsLinearAndBounded(t *testing.T) {
	var dirs []string
	for i := range 500 {
		dirs = append(dirs, fmt.Sprint(i))
	}
	root, detours := tree(t, dirs, nil), ""
	for i := range 400 {
		detours += fmt.Sprintf("/é%d/..", i)
	}
	w := NewWalker(t.Context())
	if route, err := w.Walk(root + detours); err != nil || route.Resolved != root || w.spent > budget/50 {
		t.Errorf("%+v, %v, at a cost of %d", route, err, w.spent)
	}
	for i := 0; i < 100 && w.Err() == nil; i++ {
		_, _ = w.Walk(fmt.Sprint(root, "/new", i, strings.Repeat("/x", 2000)))
	}
	if _, err := w.Walk(root); !errors.Is(err, ErrBudget) {
		t.Errorf("past its budget: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := NewWalker(ctx).Walk(root); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}
