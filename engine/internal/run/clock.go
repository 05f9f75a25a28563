// The time limit. A run that has one ends within that limit, plus a fifth, plus a second: the search stops at the limit, and
// the figures, the forecast and any diagnosis share the rest.

package run

import (
	"context"
	"errors"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// After the limit, a run may take graceShare of it and graceTime more. The rest of the promised second is for stopping and printing.
	graceShare = 0.2
	graceTime  = 600 * time.Millisecond
	// interruptTime is for the figures of a run that is told to stop.
	interruptTime = 400 * time.Millisecond
)

// clock says when the parts of one solve must end.
type clock struct {
	start time.Time
	limit time.Duration // 0 if the problem sets none
}

// startClock starts the problem's time limit, which binding has yet to check.
func startClock(problem *spec.Problem) clock {
	const longest = 1e9 // seconds
	c := clock{start: time.Now()}
	if problem != nil && problem.Search.TimeLimit > 0 {
		c.limit = max(durationOf(min(problem.Search.TimeLimit, longest)), 1)
	}
	return c
}

func durationOf(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }

// finish returns when everything must have ended, or the zero time.
func (c clock) finish() time.Time {
	if c.limit == 0 {
		return time.Time{}
	}
	return c.start.Add(c.limit + time.Duration(graceShare*float64(c.limit)) + graceTime)
}

// until returns a context that ends at a deadline, unless that is the zero time.
func until(ctx context.Context, deadline time.Time) (context.Context, context.CancelFunc) {
	if deadline.IsZero() {
		return ctx, func() {}
	}
	return context.WithDeadline(ctx, deadline)
}

// ranOut reports whether an error is that of a deadline of ours, and not of the caller's context.
func ranOut(ctx context.Context, err error) bool {
	return errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil
}

// bindBy binds a problem within its clock.
func bindBy(ctx context.Context, c clock, problem *spec.Problem, o bind.Options) (*bind.Problem, error) {
	limited, cancel := until(ctx, c.finish())
	defer cancel()
	p, err := bind.New(limited, problem, o)
	if ranOut(ctx, err) {
		return nil, fault.Source{Problem: problem}.Infeasiblef("search.time_limit",
			"preparing the market and the payoffs takes longer than %v seconds", problem.Search.TimeLimit)
	}
	return p, err
}

const (
	// pilotSamples take a moment even for a large book. Their time shows how many more there is time for.
	pilotSamples = 1 << 11
	// A pilot's time is mostly overhead, so the samples grow by at most mostGrowth before their time is taken again.
	mostGrowth = 32
	// plannedShare of the time left is planned for, as a machine's speed varies.
	plannedShare = 0.7
)

// reporter reports on one portfolio with an estimator.
type reporter func(context.Context, *estimate.Estimator) (estimate.Report, error)

// reportBy reports from as many simulated scenarios, up to the problem's samples, as there is time for before a deadline,
// and warns if those are fewer. The first few are simulated whatever the time.
func reportBy(ctx context.Context, deadline time.Time, p *bind.Problem, e *estimate.Estimator, report reporter) (estimate.Report, error) {
	wanted := p.Settings.Samples
	if deadline.IsZero() || !e.Simulates() {
		return report(ctx, e)
	}
	limited, cancel := until(ctx, deadline)
	defer cancel()
	samples, began := min(pilotSamples, wanted), time.Now()
	best, err := report(ctx, e.WithSamples(samples))
	for err == nil && samples < wanted {
		more := affordableSamples(samples, wanted, time.Since(began), time.Until(deadline))
		if more == samples {
			break
		}
		began = time.Now()
		better, failure := report(limited, e.WithSamples(more))
		if ranOut(ctx, failure) {
			break
		}
		best, samples, err = better, more, failure
	}
	if err == nil && samples < wanted {
		best.Warnings.Add(warning.Sampling, "to end in time, the figures come from %d scenarios in place of %d, so their error bars are wider",
			best.Result.Samples, wanted)
	}
	return best, err
}

// affordableSamples returns how many to try next, given what the last took and the time left. That is the same number if no
// more are worth the time.
func affordableSamples(last, wanted int, took, left time.Duration) int {
	affordable := plannedShare * float64(last) * left.Seconds() / max(took.Seconds(), 1e-9)
	switch {
	case affordable >= float64(wanted):
		return wanted
	case affordable < 2*float64(last):
		return last
	}
	return min(int(affordable), mostGrowth*last)
}
