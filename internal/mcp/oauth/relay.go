package oauth

import (
	"bytes"
	"encoding/base64"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/mcp/remote"
	"github.com/racmon/racmon/internal/mcp/rpc"
)

const (
	maxRequestBytes  = 64 << 10
	maxDetours       = 1024
	maxRedirectBytes = 1024
)

// A detour is a client's redirect URI for which the guard has registered one of
// its own. An authorization server may state its name in the redirect, and the
// client expects the guard's there.
type detour struct{ client, redirect string }

func callbackFor(req *http.Request, redirect string) string {
	return base(req) + callbackPath + base64.RawURLEncoding.EncodeToString([]byte(redirect))
}

// staysLocal reports whether a redirect URI is a program's on the user's machine.
// For no other may the guard's name stand on the page where the user consents.
func staysLocal(redirect string) bool {
	u, err := url.Parse(redirect)
	return err == nil && len(redirect) <= maxRedirectBytes && u.Scheme == "http" && u.User == nil && remote.IsLoopback(u.Hostname())
}

// translate makes a client's request one that the real authorization server knows.
func (f *Front) translate(req *http.Request, a *authority, client string, params url.Values) {
	if params.Del("resource"); a.resource.Resource != "" {
		params.Set("resource", a.resource.Resource)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if redirect := params.Get("redirect_uri"); f.detoured[detour{client, redirect}] {
		params.Set("redirect_uri", callbackFor(req, redirect))
	}
}

func (f *Front) authorize(w http.ResponseWriter, req *http.Request, a *authority) {
	params := req.URL.Query()
	f.translate(req, a, params.Get("client_id"), params)
	redirect(w, req, a.AuthorizationEndpoint, params)
}

func callback(w http.ResponseWriter, req *http.Request, a *authority) {
	to, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(req.URL.Path, callbackPath))
	params := req.URL.Query()
	if err != nil || !staysLocal(string(to)) || !a.issued(params) {
		refuse(w, http.StatusBadRequest, "invalid_request", "this is no answer of the authorization server's to a local client")
		return
	}
	params.Del("iss") // it has been checked, and the guard's metadata promises none
	redirect(w, req, string(to), params)
}

func redirect(w http.ResponseWriter, req *http.Request, to string, params url.Values) {
	u, _ := url.Parse(to) // it has been checked
	query := u.Query()
	maps.Copy(query, params)
	u.RawQuery = query.Encode()
	http.Redirect(w, req, u.String(), http.StatusFound)
}

func (f *Front) token(w http.ResponseWriter, req *http.Request, a *authority) {
	req.Body = http.MaxBytesReader(w, req.Body, maxRequestBytes)
	if err := req.ParseForm(); err != nil {
		refuse(w, http.StatusBadRequest, "invalid_request", "the body is not a form of at most 64 KiB")
		return
	}
	client := req.PostForm.Get("client_id")
	if user, _, ok := req.BasicAuth(); ok && client == "" {
		client, _ = url.QueryUnescape(user) // if that fails, it is no client that we know
	}
	f.translate(req, a, client, req.PostForm)
	f.forward(w, req, a.TokenEndpoint, []byte(req.PostForm.Encode()), func(reply []byte) []byte { return reply })
}

func (f *Front) register(w http.ResponseWriter, req *http.Request, a *authority) {
	body, err := io.ReadAll(http.MaxBytesReader(w, req.Body, maxRequestBytes))
	client := rpc.ObjectOf(body)
	if err != nil || client == nil {
		refuse(w, http.StatusBadRequest, "invalid_client_metadata", "the body is not a JSON object of at most 64 KiB")
		return
	}
	var local []string
	uris := client.Items("redirect_uris")
	for _, quoted := range uris {
		if uri := rpc.Text(quoted); a.AuthorizationResponseIssParameterSupported && staysLocal(uri) {
			local, uris = append(local, uri), append(uris, rpc.Quote(callbackFor(req, uri)))
		}
	}
	if local == nil {
		f.forward(w, req, a.RegistrationEndpoint, body, func(reply []byte) []byte { return reply })
		return
	}
	f.forward(w, req, a.RegistrationEndpoint, client.With("redirect_uris", rpc.List(uris)).JSON(), func(reply []byte) []byte {
		registered := rpc.ObjectOf(reply)
		if registered.Text("client_id") == "" {
			return reply
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		if len(f.detoured) >= maxDetours { // a client that is forgotten is redirected to directly
			clear(f.detoured)
		}
		for _, uri := range local {
			f.detoured[detour{registered.Text("client_id"), uri}] = true
		}
		return registered.With("redirect_uris", client.Get("redirect_uris")).JSON()
	})
}

// forward posts a body to the authorization server, and relays the reply as edited.
func (f *Front) forward(w http.ResponseWriter, req *http.Request, endpoint string, body []byte, edit func(reply []byte) []byte) {
	out, err := http.NewRequestWithContext(req.Context(), http.MethodPost, endpoint, bytes.NewReader(body))
	var resp *http.Response
	if err == nil {
		copyOnly(out.Header, req.Header, "Content-Type", "Accept", "Authorization")
		resp, err = f.client().Do(out)
	}
	if err == nil {
		defer resp.Body.Close()
		body, err = io.ReadAll(io.LimitReader(resp.Body, maxBodyBytes))
	}
	if err != nil {
		f.notef("the authorization server cannot be reached: %s", safetext.Short(err.Error()))
		refuse(w, http.StatusBadGateway, "server_error", "the authorization server cannot be reached")
		return
	}
	copyOnly(w.Header(), resp.Header, "Content-Type", "WWW-Authenticate", "Retry-After")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(resp.StatusCode)
	_, _ = w.Write(edit(body)) // the client may have gone
}

func copyOnly(to, from http.Header, keys ...string) {
	for _, key := range keys {
		for _, value := range from.Values(key) {
			to.Add(key, value)
		}
	}
}
