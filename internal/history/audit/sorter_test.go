package audit

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestTheSorterAgreesWithASortInMemory(t *testing.T) {
	for name, folder := range map[string]string{"with a file": t.TempDir(), "with no folder for one": t.TempDir() + "/absent"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("TMPDIR", folder)
			r, s := rand.New(rand.NewPCG(1, 2)), sorter{limit: 4 << 10}
			defer s.close()
			var want, got [][2]string
			for order := range 2000 {
				session, body := fmt.Sprint("s", r.IntN(150)), fmt.Sprint(order, strings.Repeat("x", r.IntN(50)+order%500/499*9000))
				if err := s.add(session, uint64(order), []byte(body[:1]), []byte(body[1:])); err != nil {
					t.Fatal(err)
				}
				want = append(want, [2]string{session, body})
			}
			if left, _ := os.ReadDir(folder); len(s.runs) < 20 || len(left) > 0 {
				t.Errorf("it has %d runs, and a crash would leave %v", len(s.runs), left)
			}
			for p, err := range s.sorted() {
				if err != nil {
					t.Fatal(err)
				}
				got = append(got, [2]string{string(p.session()), string(p.payload())})
			}
			if slices.SortStableFunc(want, func(a, b [2]string) int { return cmp.Compare(a[0], b[0]) }); !slices.Equal(got, want) {
				t.Error("the orders differ")
			}
		})
	}
}
