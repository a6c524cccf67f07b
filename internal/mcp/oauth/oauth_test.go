package oauth

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/racmon/racmon/internal/transport/datadir"
)

func parse(text string) *url.URL {
	u, _ := url.Parse(text)
	return u
}

func TestWhereAServerMaySendUs(t *testing.T) {
	far, near := server{parse("https://mcp.example/mcp")}, server{parse("http://127.0.0.1:3000/mcp")}
	for to, want := range map[string][2]bool{
		"https://login.example/x": {true, true},
		"http://localhost:9/x":    {false, true},
		"https://[::1]/x":         {false, true},
		"http://login.example/x":  {false, false},
		"file://localhost/x":      {false, false},
		"javascript:alert(1)":     {false, false},
	} {
		if got := [2]bool{far.admits(parse(to)) == nil, near.admits(parse(to)) == nil}; got != want {
			t.Errorf("%s: got %v", to, got)
		}
	}
}

func TestAServerCannotAskForAnothersToken(t *testing.T) {
	metadata := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		fmt.Fprintf(w, `{"resource":%q,"authorization_servers":["x"]}`, req.FormValue("resource"))
	}))
	defer metadata.Close()
	s := server{parse("http://localhost/team/mcp")}
	for resource, want := range map[string]bool{
		"http://localhost/team/mcp": true, "http://LOCALHOST:80/team/mcp/": true, "http://localhost": true,
		"http://localhost/tea": false, "http://localhost/other/mcp": false, "http://localhost:81/team/mcp": false, "https://bank.example/team/mcp": false,
	} {
		if found, err := s.describe(t.Context(), metadata.URL+"?resource="+resource); (found != nil) != want || (err == nil) != want {
			t.Errorf("%s: %v, %v", resource, found, err)
		}
	}
}

func TestARedirectIsFromTheIssuer(t *testing.T) {
	a := &authority{AuthServerMeta: new(oauthex.AuthServerMeta)}
	a.Issuer, a.AuthorizationResponseIssParameterSupported = "https://login.example", true
	for query, want := range map[string]bool{"code=c&iss=https://login.example": true, "code=c&iss=https://other.example": false, "code=c": false} {
		if err := a.faultIn(parse("?" + query).Query()); (err == nil) != want {
			t.Errorf("%s: %v", query, err)
		}
	}
}

// testdata/logins has a frozen file of each version.
func TestAStoredLoginStillOpens(t *testing.T) {
	l := &Login{Server: parse("https://MCP.example:443/mcp/"), Dir: "testdata"}
	s, err := l.load()
	if err != nil || s.AccessToken != "an-access-token" || s.RefreshToken != "a-refresh-token" || s.isValid() || s.Client != (Client{"a-client", "a-secret", 8976}) || !s.Basic {
		t.Fatalf("%s: %+v, %v", l.file(), s, err)
	}
	frozen, _ := os.ReadFile(l.Dir.Path(l.file()))
	l.Dir = datadir.Dir(t.TempDir())
	if err := l.save(s); err != nil {
		t.Fatal(err)
	}
	if written, _ := os.ReadFile(l.Dir.Path(l.file())); string(written) != string(frozen) {
		t.Errorf("it is now written as\n%s", written)
	}
	if err := l.Dir.Write(l.file(), `{"version":2}`); err != nil {
		t.Fatal(err)
	}
	if _, err := l.load(); err == nil || !strings.Contains(err.Error(), "racctl logout") {
		t.Errorf("a later version: %v", err)
	}
}
