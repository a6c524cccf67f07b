package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/racmon/racmon/internal/policy"
	"github.com/racmon/racmon/internal/trial/scenario"
	"github.com/racmon/racmon/test/internal/rig"
)

func pages() []string { return append(must(filepath.Glob(root+"docs/*.md")), root+"README.md") }

func yamlBlocks(page string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile(root+page))), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func TestTheReferenceExamplesLoad(t *testing.T) {
	must(policy.Load(rig.File(t, "manifest.yaml", yamlBlocks("docs/manifests.md")[0]), rig.File(t, "grant.yaml", yamlBlocks("docs/policy.md")[4])))

	example := must(scenario.Load(rig.File(t, "scenario.yaml", yamlBlocks("docs/scenarios.md")[0])))
	for _, result := range must(scenario.Play(t.Context(), scenario.InMemory(), &example[0])) {
		if result.Failure != "" {
			t.Error(result.Failure)
		}
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]*)(?:#([a-z-]+))?\)`)
	for _, page := range pages() {
		for _, match := range link.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			_, err := os.Stat(target)
			text, _ := os.ReadFile(target)
			headings := strings.NewReplacer(" ", "-", ",", "", ":", "", "`", "").Replace(strings.ToLower(string(text)))
			if err != nil || match[2] != "" && !strings.Contains(headings, "#-"+match[2]+"\n") {
				t.Errorf("%s: %s leads nowhere", page, match[0])
			}
		}
	}
}

func TestMakeHasEveryTargetThatThePagesName(t *testing.T) {
	rules := ""
	for _, file := range append(must(filepath.Glob(root+"test/*/targets.mk")), root+"sdk/targets.mk", root+"Makefile") {
		rules += "\n" + string(must(os.ReadFile(file)))
	}
	command := regexp.MustCompile("(?m)(?:^|`)make ([a-z][a-z-]*)")
	for _, page := range pages() {
		for _, match := range command.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			if !strings.Contains(rules, "\n"+match[1]+":") {
				t.Errorf("%s: make has no target %s", page, match[1])
			}
		}
	}
}
