package named

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy"
)

// ErrNoServers means that a name has nothing to make a policy of.
var ErrNoServers = errors.New("no server that has been listed")

// Manifest returns the path of a server's manifest.
func (n Name) Manifest(server string) string {
	return n.Dir.Path(n.file("servers/" + server + ".yaml"))
}

// Describes reports whether a server has a manifest.
func (n Name) Describes(server string) bool {
	_, err := os.Stat(n.Manifest(server))
	return !errors.Is(err, os.ErrNotExist)
}

// Describe gives a server its manifest, within [Name.Change]. One that was drafted
// alike stays, with the user's edits. Any other is kept beside it, as AS.yaml.old.
func (n Name) Describe(s *State, server, manifest, relativeTo string) error {
	before, draft := s.Drafts[server], Draft{sha256.Sum256([]byte(manifest)), relativeTo}
	if s.Drafts[server] = draft; n.Describes(server) && before.Hash == draft.Hash {
		return nil
	}
	if err := os.Rename(n.Manifest(server), n.Manifest(server)+".old"); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return n.Dir.Write(n.file("servers/"+server+".yaml"), strings.TrimSpace(manifest))
}

// Policy reads the policy from its files as they are now. Whatever the grant says,
// it never permits those, the clients' configurations or the programs that they start.
func (n Name) Policy(s *State, loader policy.Loader) (*checker.Policy, error) {
	whole := struct {
		checker.Manifest
		Servers map[string]string `json:"servers"`
	}{vocabulary(), map[string]string{}}
	for _, server := range s.Servers() {
		if n.Describes(server) {
			whole.Servers[server] = n.Manifest(server)
		}
	}
	grant, err := policy.Read(s.Grant)
	if err != nil {
		return nil, err
	}
	if len(whole.Servers) == 0 {
		return nil, fmt.Errorf("%s has %w", n.Text, ErrNoServers)
	}
	text, _ := json.Marshal(whole) // it holds nothing that JSON lacks
	manifest, err := policy.Parse(n.Dir.Path(n.file("name.json")), text)
	if err != nil {
		return nil, err
	}
	loader.DataDirs = []string{string(n.Dir)}
	loader.Private = append(slices.Sorted(maps.Keys(s.Configs)), s.Programs...)
	compiled, err := loader.Compile([]policy.Source{manifest}, grant)
	if err != nil {
		return nil, err
	}
	if lineage := compiled.Grant().Lineage; lineage != "" && lineage != checker.Context {
		return nil, fmt.Errorf("%s has lineage %s, but an MCP client cites no inputs; a guard needs lineage context", s.Grant, lineage)
	}
	return policy.FollowLinks(compiled)
}

// vocabulary has the actions and types of all built-in and drafted manifests. So
// one grant serves several clients, and loads whichever servers they have.
func vocabulary() checker.Manifest {
	all := checker.Manifest{
		Actions: map[string][]string{"call": {}}, Types: map[string]checker.Kind{"tool": checker.KindID}, Names: map[string]checker.Naming{},
	}
	for _, name := range policy.Builtins() {
		m := policy.Builtin(name)
		maps.Copy(all.Actions, m.Actions)
		maps.Copy(all.Types, m.Types)
		maps.Copy(all.Names, m.Names)
	}
	return all
}

func hashOf(p *checker.Policy) checker.Digest {
	manifest, grant := p.Documents()
	return sha256.Sum256([]byte(manifest + "\n" + grant))
}

// Lags reports whether the name's session has another policy than this.
func (s *State) Lags(p *checker.Policy) bool { return s.Session != "" && s.Policy != hashOf(p) }
