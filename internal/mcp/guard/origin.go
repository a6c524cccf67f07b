package guard

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/mcp/remote"
)

// trusts keeps out web pages, and names that have been rebound to our address.
func (x *proxy) trusts(req *http.Request) bool {
	known := func(host string) bool {
		return remote.IsLoopback(host) || slices.ContainsFunc(x.Hosts, func(name string) bool { return strings.EqualFold(name, host) })
	}
	for _, origin := range req.Header.Values("Origin") {
		if u, err := url.Parse(origin); err != nil || !known(u.Hostname()) {
			return false
		}
	}
	host := (&url.URL{Host: req.Host}).Hostname()
	local, _ := req.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return known(host) || local != nil && local.IP.Equal(net.ParseIP(host))
}

// share lets the page that made a trusted request read the response.
func share(header http.Header, req *http.Request) {
	const exposed = remote.SessionHeader + ", " + remote.RevisionHeader + ", WWW-Authenticate"
	origin := req.Header.Get("Origin")
	if origin == "" {
		return
	}
	header.Set("Access-Control-Allow-Origin", origin)
	for key, value := range map[string]string{"Access-Control-Expose-Headers": exposed, "Vary": "Origin"} {
		header[key] = include(header[key], value)
	}
}

// preflight answers a browser that asks before it makes a request, and reports
// whether this was such a question. It never bears a token.
func preflight(w http.ResponseWriter, req *http.Request) bool {
	if req.Method != http.MethodOptions || req.Header.Get("Origin") == "" {
		return false
	}
	w.Header().Set("Access-Control-Allow-Methods", allowedMethods)
	w.Header()["Access-Control-Allow-Headers"] = req.Header.Values("Access-Control-Request-Headers")
	w.Header().Set("Access-Control-Allow-Private-Network", "true")
	w.Header().Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
	return true
}
