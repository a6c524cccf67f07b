package resource

import (
	"strings"

	"github.com/racmon/racmon/internal/base/jsontree"
)

func init() {
	register(&kind{
		name:      "id",
		forms:     "write an exact id, or * for all",
		integers:  true,
		normalise: func(_ *Type, name string) (_, _ string, _ error) { return "", name, nil },
		glob:      func(_ *Type, text string) (string, error) { return text, nil },
		readings:  idReadings,
	})
}

// idReadings are what is left once a tool has trimmed an id, or has taken it
// for a number: to Python, " +0_7.0" is 7.
func idReadings(p Pattern, _ string) []Reading {
	trimmed := strings.TrimSpace(p.tail)
	tails := []string{trimmed}
	digits, negative := strings.CutPrefix(strings.TrimPrefix(strings.ReplaceAll(trimmed, "_", ""), "+"), "-")
	for len(digits) > 1 && digits[0] == '0' && jsontree.Digits(digits[1:2]) {
		digits = digits[1:]
	}
	if negative {
		digits = "-" + digits
	}
	if number, ok := jsontree.ParseDecimal(strings.TrimSuffix(digits, ".")); ok {
		tails = append(tails, number.String())
	}
	return readingsOf(p, []string{""}, tails)
}
