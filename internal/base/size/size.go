// Package size reads and writes numbers of bytes, as people do.
package size

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

var units = [...]string{"B", "KiB", "MiB", "GiB", "TiB"}

// Text returns "512 B" or "1.5 MiB".
func Text(bytes int64) string {
	n, unit := float64(max(bytes, 0)), 0
	for ; n >= 1024 && unit < len(units)-1; unit++ {
		n /= 1024
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", n), ".0") + " " + units[unit]
}

// Parse reads an integer, or a number with a unit such as MB (1000²) or MiB (1024²).
func Parse(text string) (int64, error) {
	if n, err := strconv.ParseInt(text, 0, 64); err == nil {
		return n, nil
	}
	digits := strings.TrimRight(text, "BbIiKkMmGgTt ")
	n, err := strconv.ParseFloat(digits, 64)
	for power, unit := range units {
		for name, base := range map[string]float64{unit: 1024, strings.Replace(unit, "i", "", 1): 1000} {
			if bytes := n * math.Pow(base, float64(power)); err == nil && strings.EqualFold(strings.TrimSpace(text[len(digits):]), name) && bytes >= 0 && bytes < 1<<62 {
				return int64(bytes), nil
			}
		}
	}
	return 0, errors.New("it is not a size such as 65536, 500MB or 2GiB")
}

// A Value is a command's flag.
type Value int64

// Flag returns the flag that sets bytes.
func Flag(bytes *int64) *Value { return (*Value)(bytes) }

func (v *Value) String() string { return strconv.FormatInt(int64(*v), 10) }

// Type names the flag's type.
func (v *Value) Type() string { return "size" }

// Set parses the flag.
func (v *Value) Set(text string) error {
	n, err := Parse(text)
	*v = Value(n)
	return err
}
