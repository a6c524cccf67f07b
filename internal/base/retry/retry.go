// Package retry holds the backoff schedules. The library's defaults, half a
// second at first and fifteen minutes in all, suit nothing here.
package retry

import (
	"context"
	"errors"
	"time"

	"github.com/cenkalti/backoff/v4"
)

// Schedule returns jittered waits that grow from first to most, without end.
func Schedule(first, most time.Duration) *backoff.ExponentialBackOff {
	return backoff.NewExponentialBackOff(
		backoff.WithInitialInterval(first), backoff.WithMaxInterval(most),
		backoff.WithMultiplier(2), backoff.WithRandomizationFactor(0.25), backoff.WithMaxElapsedTime(0))
}

// Quickly retries within milliseconds at first, until ctx ends or, if it is
// not zero, patience has passed.
func Quickly(ctx context.Context, patience time.Duration) backoff.BackOff {
	schedule := Schedule(2*time.Millisecond, 250*time.Millisecond)
	schedule.MaxElapsedTime = patience
	return backoff.WithContext(schedule, ctx)
}

// Do runs op on the [Quickly] schedule until it succeeds or returns a
// [backoff.Permanent] error. If time runs out it returns op's last error.
func Do(ctx context.Context, patience time.Duration, op func() error) error {
	last := op()
	if last == nil { // nearly always, so nothing is set up before this
		return nil
	}
	tried := false
	err := backoff.Retry(func() error {
		if tried {
			last = op()
		}
		tried = true
		return last
	}, Quickly(ctx, patience))
	if _, permanent := errors.AsType[*backoff.PermanentError](last); err != nil && !permanent {
		return last
	}
	return err
}
