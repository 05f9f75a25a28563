// The differences in return and in CVaR between each pair of strategies, with their ranges and verdicts.

package backtest

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// A range needs fewestPeriods, and one for CVaR needs fewestInTail of them in the tail. Below these it misses too often.
const (
	fewestPeriods = 20
	fewestInTail  = 3
)

// statistic is a figure of one strategy's periods.
type statistic struct {
	figure, noun string // as the JSON names it, and as a verdict does
	value        float64
	// influence has a term for each period, such that the value's error is about the error of their mean.
	// It is nil if there can be no range, and whyNot then says why.
	influence []float64
	whyNot    string
	// growsInStorms marks a figure that a few stormy spells make.
	growsInStorms bool
}

const tooFewPeriods = "too few periods to tell"

// differences takes each strategy's figures from those of every later one.
func differences(entrants []*entrant, b basis, seed uint64) []spec.Difference {
	statistics := make([][]statistic, len(entrants))
	lacksAnnual := slices.ContainsFunc(entrants, func(e *entrant) bool { return b.performance(e.periods).AnnualReturn == nil })
	for i, e := range entrants {
		statistics[i] = []statistic{b.returnStatistic(e.periods, lacksAnnual), b.cvarStatistic(e.periods)}
	}
	var all []spec.Difference
	for i, from := range entrants {
		for j := i + 1; j < len(entrants); j++ {
			for k := range statistics[i] {
				all = append(all, difference(entrants[j].name, from.name, statistics[j][k], statistics[i][k], seed))
			}
		}
	}
	return all
}

// returnStatistic is the annual return R, or else the mean outcome. 1 + R is the exponential of the mean of
// log(1 + outcome) times the periods in a year, and its slope in that mean gives the influence.
func (b basis) returnStatistic(periods spans, takesMean bool) statistic {
	p := b.performance(periods)
	if takesMean {
		return statistic{figure: "mean", noun: "mean return", value: p.Mean, influence: periods.wholes()}.needing(fewestPeriods)
	}
	s := statistic{figure: "annual_return", noun: "annual return", value: *p.AnnualReturn}
	slope := (1 + s.value) * b.rowsPerYear * float64(len(periods)) / periods.rows()
	for _, period := range periods {
		s.influence = append(s.influence, slope*math.Log1p(period.outcome))
	}
	if slices.ContainsFunc(s.influence, dense.NotFinite) {
		s.influence = nil
		s.whyNot = "there is no range, as all of the capital was lost"
		return s
	}
	return s.needing(fewestPeriods)
}

// cvarStatistic is the CVaR, which is VaR plus the mean of max(loss - VaR, 0) / tail. An error in VaR moves it only to second order.
func (b basis) cvarStatistic(periods spans) statistic {
	p, tail := b.performance(periods), 1-b.confidence
	s := statistic{figure: "cvar", noun: "CVaR", value: p.CVaR, growsInStorms: true}
	for _, outcome := range periods.wholes() {
		s.influence = append(s.influence, max(-outcome-p.VaR, 0)/tail)
	}
	return s.needing(max(fewestPeriods, int(math.Round(fewestInTail/tail))))
}

// needing returns the statistic without a range if it has fewer than so many periods.
func (s statistic) needing(periods int) statistic {
	if len(s.influence) < periods {
		s.influence = nil
		s.whyNot = tooFewPeriods
	}
	return s
}

func difference(ofName, fromName string, of, from statistic, seed uint64) spec.Difference {
	d := spec.Difference{Of: ofName, From: fromName, Figure: of.figure, Value: of.value - from.value}
	for _, s := range []statistic{of, from} {
		if s.influence == nil {
			d.Verdict = s.whyNot
			return d
		}
	}
	// Taking the difference in each period pairs the strategies: a block of one is always drawn with the same block of the other.
	margin := marginOfMean(vector.Difference(of.influence, from.influence), seed)
	d.Low = new(d.Value - margin)
	d.High = new(d.Value + margin)
	if of.growsInStorms && d.Value != 0 {
		*d.Low, *d.High = stormyRange(of, from, margin, seed)
	}
	d.BeyondChance = *d.Low > roundingError || *d.High < -roundingError
	switch {
	case !d.BeyondChance:
		d.Verdict = fmt.Sprintf("within chance: these periods do not show which has the higher %s", of.noun)
	case d.Value > 0:
		d.Verdict = fmt.Sprintf("beyond chance: %s has a higher %s than %s", ofName, of.noun, fromName)
	default:
		d.Verdict = fmt.Sprintf("beyond chance: %s has a lower %s than %s", ofName, of.noun, fromName)
	}
	return d
}
