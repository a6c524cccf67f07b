package jsontree

import (
	"cmp"
	"strconv"
	"strings"
)

// A Decimal is a JSON number, held exactly as sign × 0.digits × 10^point.
type Decimal struct {
	sign   int
	digits string // no zero at either end
	point  int
}

// ParseDecimal reads a JSON number whose exponent has at most six digits.
func ParseDecimal(s string) (Decimal, bool) {
	d := Decimal{sign: 1}
	if rest, negative := strings.CutPrefix(s, "-"); negative {
		d.sign, s = -1, rest
	}
	if i := strings.IndexAny(s, "eE"); i >= 0 {
		exponent, err := strconv.Atoi(s[i+1:])
		if err != nil || exponent > 999_999 || exponent < -999_999 {
			return Decimal{}, false
		}
		d.point, s = exponent, s[:i]
	}
	whole, fraction, dotted := strings.Cut(s, ".")
	if !Digits(whole) || dotted && !Digits(fraction) || len(whole) > 1 && whole[0] == '0' {
		return Decimal{}, false
	}
	significant := strings.TrimLeft(whole+fraction, "0")
	if significant == "" {
		return Decimal{}, true
	}
	d.point += len(significant) - len(fraction)
	d.digits = strings.TrimRight(significant, "0")
	if d.point > 999_999 || d.point < -999_998 { // String must give a number that parses
		return Decimal{}, false
	}
	return d, true
}

// Digits reports whether s is one or more ASCII digits.
func Digits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// String writes d without an exponent, unless that takes more than 40 zeros
// of padding. Equal numbers give equal strings.
func (d Decimal) String() string {
	const padding = 40
	var s string
	switch zeros := d.point - len(d.digits); {
	case d.sign == 0:
		return "0"
	case zeros > padding || d.point < -padding:
		s = strings.TrimSuffix(d.digits[:1]+"."+d.digits[1:], ".") + "e" + strconv.Itoa(d.point-1)
	case zeros >= 0:
		s = d.digits + strings.Repeat("0", zeros)
	case d.point > 0:
		s = d.digits[:d.point] + "." + d.digits[d.point:]
	default:
		s = "0." + strings.Repeat("0", -d.point) + d.digits
	}
	if d.sign < 0 {
		return "-" + s
	}
	return s
}

// Compare returns -1, 0 or +1 as d is less than, equal to or greater than e.
func (d Decimal) Compare(e Decimal) int {
	if d.sign != e.sign {
		return cmp.Compare(d.sign, e.sign)
	}
	return d.sign * cmp.Or(cmp.Compare(d.point, e.point), strings.Compare(d.digits, e.digits))
}
