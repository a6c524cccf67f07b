package oauth

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/modelcontextprotocol/go-sdk/oauthex"
	"golang.org/x/oauth2"

	"github.com/racmon/racmon/internal/base/safetext"
)

// ask has the user log in with a browser, by the authorization code flow with PKCE.
func (l *Login) ask(ctx context.Context, before *saved, c challenge) (*saved, error) {
	a, err := server{l.Server}.discover(ctx, c.metadata)
	if err != nil {
		return nil, err
	}
	if methods := a.CodeChallengeMethodsSupported; methods != nil && !slices.Contains(methods, "S256") {
		return nil, errors.New("the authorization server lacks PKCE with S256")
	}
	s := &saved{Issuer: a.Issuer, Resource: a.resource.Resource, TokenURL: a.TokenEndpoint, Client: l.Client, Scopes: c.scopes}
	if len(s.Scopes) == 0 {
		s.Scopes = a.resource.ScopesSupported
	}
	if before.Issuer == a.Issuer { // what one issuer has given is not for another
		s.Scopes = union(before.Scopes, s.Scopes)
		if !before.Registered {
			s.Client = cmp.Or(s.Client, before.Client)
		}
	}
	if slices.Contains(a.ScopesSupported, "offline_access") {
		s.Scopes = union(s.Scopes, []string{"offline_access"})
	}
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(s.Client.Port)))
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	redirect := "http://" + listener.Addr().String() + "/callback"
	s.Basic = s.Client.Secret != "" && !slices.Contains(a.TokenEndpointAuthMethodsSupported, "client_secret_post")
	if s.Client.ID == "" {
		if err := l.register(ctx, a, s, redirect); err != nil {
			return nil, err
		}
	}
	config := oauth2.Config{
		ClientID: s.Client.ID, ClientSecret: s.Client.Secret, RedirectURL: redirect, Scopes: s.Scopes,
		Endpoint: oauth2.Endpoint{AuthURL: a.AuthorizationEndpoint, TokenURL: a.TokenEndpoint, AuthStyle: s.authStyle()},
	}
	var options []oauth2.AuthCodeOption
	if s.Resource != "" {
		options = append(options, oauth2.SetAuthURLParam("resource", s.Resource))
	}
	state, verifier := rand.Text(), oauth2.GenerateVerifier()
	l.Show(config.AuthCodeURL(state, append(options, oauth2.S256ChallengeOption(verifier))...))
	code, err := awaitCode(ctx, listener, a, state)
	if err != nil {
		return nil, err
	}
	token, err := config.Exchange(ctx, code, append(options, oauth2.VerifierOption(verifier))...)
	if err != nil {
		return nil, fmt.Errorf("getting the token: %s", safetext.Short(err.Error()))
	}
	s.take(token)
	return s, nil
}

func (l *Login) register(ctx context.Context, a *authority, s *saved, redirect string) error {
	if a.RegistrationEndpoint == "" {
		return errors.New("the authorization server registers no clients by itself; register one, and pass it to racctl login with --client-id")
	}
	method := "none"
	if offered := a.TokenEndpointAuthMethodsSupported; len(offered) > 0 && !slices.Contains(offered, method) {
		if method = "client_secret_post"; !slices.Contains(offered, method) {
			method = "client_secret_basic"
		}
	}
	client, err := oauthex.RegisterClient(ctx, a.RegistrationEndpoint, &oauthex.ClientRegistrationMetadata{
		ClientName: "racmon", ApplicationType: "native", RedirectURIs: []string{redirect}, TokenEndpointAuthMethod: method,
		GrantTypes: []string{"authorization_code", "refresh_token"}, ResponseTypes: []string{"code"},
	}, server{l.Server}.client())
	if err != nil {
		return fmt.Errorf("registering with the authorization server: %s", safetext.Short(err.Error()))
	}
	s.Client, s.Registered = Client{ID: client.ClientID, Secret: client.ClientSecret}, true
	s.Basic = client.ClientSecret != "" && cmp.Or(client.TokenEndpointAuthMethod, method) == "client_secret_basic"
	return nil
}

// awaitCode serves the redirect URI until the browser comes back with our state.
func awaitCode(ctx context.Context, listener net.Listener, a *authority, state string) (string, error) {
	answers := make(chan url.Values, 1)
	callback := &http.Server{ReadHeaderTimeout: 10 * time.Second, Handler: http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		query := req.URL.Query()
		if query.Get("state") != state {
			http.Error(w, "This is not the login that racmon is waiting for.", http.StatusBadRequest)
			return
		}
		text := "racmon has your login. You can close this page.\n"
		if err := a.faultIn(query); err != nil {
			text = "The login failed: " + err.Error() + "\n"
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Length", strconv.Itoa(len(text)))
		_, _ = io.WriteString(w, text) // the browser may have gone
		_ = http.NewResponseController(w).Flush()
		select {
		case answers <- query:
		default:
		}
	})}
	go func() { _ = callback.Serve(listener) }() // until it is closed
	defer callback.Close()
	select {
	case query := <-answers:
		return query.Get("code"), a.faultIn(query)
	case <-ctx.Done():
		return "", fmt.Errorf("nobody logged in within %.0f minutes", loginTimeout.Minutes())
	}
}

// faultIn returns why the query of a redirect holds no code to use.
func (a *authority) faultIn(query url.Values) error {
	switch {
	case !a.issued(query):
		return fmt.Errorf("the answer is not from the authorization server %s", safetext.Quote(a.Issuer))
	case query.Get("code") == "":
		return fmt.Errorf("the authorization server said %s", safetext.Quote(cmp.Or(query.Get("error_description"), query.Get("error"))))
	}
	return nil
}

// issued checks the issuer of a redirect, by RFC 9207.
func (a *authority) issued(query url.Values) bool {
	return query.Get("iss") == a.Issuer || !query.Has("iss") && !a.AuthorizationResponseIssParameterSupported
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}
