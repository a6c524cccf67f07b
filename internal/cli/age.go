package cli

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// An age is a flag for a length of time, which may be in days.
type age time.Duration

func (a *age) String() string { return time.Duration(*a).String() }
func (a *age) Type() string   { return "duration" }

func (a *age) Set(text string) error {
	d, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		d = time.Duration(days) * 24 * time.Hour
	}
	if *a = age(d); err != nil || d < 0 {
		return errors.New("it is not a length of time such as 30m, 12h or 90d")
	}
	return nil
}

// cutoff returns the time that long ago. For zero it is after any monitor's clock.
func (a age) cutoff() time.Time {
	if a == 0 {
		return time.Now().Add(time.Hour)
	}
	return time.Now().Add(-time.Duration(a))
}
