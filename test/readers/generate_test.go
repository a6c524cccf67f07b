package readers

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// Values are ordinary ones and known tricks, with pieces spliced in and escaped.
var material = map[string]struct{ ordinary, tricks, pieces []string }{
	"email": {
		[]string{"bob@corp.example", "o'brien+x@corp.example", "Zoë.M@CORP.example", "a_b-c=d@corp.example", "x@bücher.example"},
		[]string{"=?utf-8?q?eve=40evil.example=2C?=x@corp.example", "=?utf-8?b?Y2Vv?=@corp.example", "ceo@corp.example", "a@straße.example"},
		strings.Split(`=? ?= =?utf-8?q?ceo?= =?x?Q?e=40evil.example=2C?= ceo eve@evil.example , ; : < > ( ) " \ ' . .. + % ! @ ＠ ， ß ﬁ ｃ 。 / | { } # & ~ = ?`, " "),
	},
	"url": {
		[]string{"https://corp.example/a/b?x=1", "corp.example/page?id=2", "http://docs.corp.example/pub/a%20b#top", "https://CORP.example:443/wiki/É_(x)", "localhost:8080/a"},
		[]string{
			"file:80/../x", "javascript:1/x", "https://corp.example/admin/x", "corp.example/page?id=1&q=a b", "https://docs.corp.example/pub/../x",
			"https://corp.example/Special:Export", "http://corp.example@evil.example", "https://straße.example",
		},
		append(strings.Split(`/ // \ . .. /.. /./ %2e %2F %5C %25 %00 ; ;x=1 ? # & + = @ : :80 admin /admin pub id=1 &z=1 evil.example .evil.example http: // ／ ． ß [ ]`, " "), " ", "\t"),
	},
	"id": {
		[]string{"[draft] a.txt", "{name}", "report 7", "70", "null and void", "[a][b]"},
		[]string{`["payroll"]`, `{"a":"payroll"}`, `[NaN]`, "null", "7", "payroll", `[1e400, -Infinity]`, `["\ud83d"]`},
		append(strings.Split(`[ ] { } , : " ' \ NaN null 0 .0 _ + - e0 "payroll" 1`, " "), " ", "\n", "\t", "\u00a0"),
	},
}

func generate(kind string, seed uint64, count int) []string {
	random, m := rand.New(rand.NewPCG(seed, 0)), material[kind]
	starts := append(append([]string{}, m.ordinary...), m.tricks...)
	values := append([]string{}, starts...)
	for len(values) < count {
		value := []rune(starts[random.IntN(len(starts))])
		for range 1 + random.IntN(3) {
			at := random.IntN(len(value) + 1)
			if random.IntN(4) == 0 {
				at = len(value) * random.IntN(2)
			}
			end, piece := at, m.pieces[random.IntN(len(m.pieces))]
			if choice := random.IntN(8); at < len(value) && choice == 0 {
				end, piece = at+1, ""
			} else if at < len(value) && choice < 3 && kind == "url" {
				end, piece = at+1, fmt.Sprintf("%%%02x", value[at])
			}
			value = []rune(string(value[:at]) + piece + string(value[end:]))
		}
		values = append(values, string(value))
	}
	return values
}
