package checker_test

import (
	"strings"
	"testing"

	"github.com/racmon/racmon/checker"
)

func TestCaseVariantsAtAnyDepth(t *testing.T) {
	for _, c := range []struct {
		arg, args string
		refused   bool
	}{
		{"to", `{"to":"a","To":"b"}`, true},
		{"to", `{"to":"a","body":{"To":"b"}}`, false},
		{"$.mail.to", `{"mail":{"to":"a","TO":"b"}}`, true},
		{"$.mail.to", `{"mail":{"to":"a"},"Mail":{"to":"b"}}`, true},
		{"$.mail.to", `{"mail":{"to":"a"},"other":{"To":"b"},"To":"c"}`, false},
		{"$.list[*].key", `{"list":[{"key":"a"},{"\u212aey":"b"}]}`, true},
		{"$.list[0]['from','to']", `{"list":[{"from":"a","To":"b"}]}`, true},
		{"$..to", `{"to":"a","x":[{"y":{"To":"b"}}]}`, true},
		{"$.list[?@.kind=='mail'].to", `{"list":[{"kind":"mail","to":"a"},{"kind":"note","Kind":"mail","to":"b"}]}`, true},
		{"$.list[?@.kind=='mail'].to", `{"list":[{"kind":"mail","to":"a"}]}`, false},
	} {
		policy, err := checker.Compile(checker.Manifest{
			Actions: map[string][]string{"send": {}}, Types: map[string]checker.Kind{"who": checker.KindID},
			Tools: map[string]checker.Tool{"send": {Uses: []checker.Use{{Action: "send", Type: "who", Arg: c.arg}}}},
		}, checker.Grant{Subject: "alice"})
		if err != nil {
			t.Fatal(err)
		}
		fields, _, err := policy.TypedArgs("send", []byte(c.args), nil)
		if err != nil || strings.Contains(string(fields.Get(c.arg)), "letter case") != c.refused {
			t.Errorf("%s in %s: got %v, %v", c.arg, c.args, fields, err)
		}
	}
}
