//go:build mcp && unix

package servers

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
)

// A site serves fixed pages on loopback, and remembers what it was asked for.
type site struct {
	URL  string
	mu   sync.Mutex
	seen []string
}

// newSite takes pairs of a request, as in "GET /a", and its answer. One that
// starts with http is a redirect.
func newSite(t *testing.T, contentType string, pages ...string) *site {
	s := new(site)
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request := r.Method + " " + r.URL.Path
		s.mu.Lock()
		s.seen = append(s.seen, request)
		s.mu.Unlock()
		w.Header().Set("Content-Type", contentType)
		switch i := slices.Index(pages, request); {
		case i < 0:
			w.WriteHeader(http.StatusNotFound)
			fmt.Fprint(w, "{}")
		case strings.HasPrefix(pages[i+1], "http"):
			http.Redirect(w, r, pages[i+1], http.StatusFound)
		default:
			fmt.Fprint(w, pages[i+1])
		}
	}))
	t.Cleanup(listener.Close)
	s.URL = listener.URL
	return s
}

func (s *site) requests() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.seen)
}

func (s *site) expectNone(t *testing.T, prefix string) {
	t.Helper()
	if seen := s.requests(); slices.ContainsFunc(seen, func(r string) bool { return strings.HasPrefix(r, prefix) }) {
		t.Fatalf("the site was asked for %v", seen)
	}
}
