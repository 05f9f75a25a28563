// The shares of a risk budget. Each is an asset's part in the risk before costs, over the sum of those parts.

package estimate

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// shareTolerance is how far a share may be from its target before a warning says so. A report shows no finer digit.
const shareTolerance = 1e-4

// sharesOf returns nil if the parts have no positive sum.
func sharesOf(parts []float64) []float64 {
	if !(vector.Sum(parts) > 0) {
		return nil
	}
	return vector.Normalise(slices.Clone(parts))
}

func setShares(r *spec.Result, parts []float64, budget *risk.Budget) {
	for asset, target := range budget.Shares {
		r.Contributions[asset].Target = &target
	}
	for asset, share := range sharesOf(parts) {
		r.Contributions[asset].Share = new(share + 0)
	}
}

// SettleShares completes the report on weights x that were solved for a risk budget. marginal is the solver's marginal risk
// of each asset, or nil if x is not its own point. It divides scenarios that tie as the optimum does, which an average over the tail cannot.
// Fresh scenarios have no ties and keep their own parts, but the warning is about the solver's, which have no noise.
func (e *Estimator) SettleShares(report *Report, x, marginal []float64, goal risk.Goal) error {
	p, r := e.problem, report.Result
	if marginal == nil {
		report.Warnings = append(report.Warnings, warnOfShares(p.Names, reportedShares(r), goal.Budget.Shares)...)
		return nil
	}
	parts := make([]float64, len(x))
	for asset := range parts {
		parts[asset] = x[asset] * marginal[asset]
	}
	report.Warnings = append(report.Warnings, warnOfShares(p.Names, sharesOf(parts), goal.Budget.Shares)...)
	if p.Pricing != bind.Listed || r.RiskValue == nil {
		return nil
	}
	setShares(r, parts, goal.Budget)
	shifts, err := costShifts(p, x, goal.Risk[0].Measure)
	if err != nil {
		return err
	}
	dense.Axpy(parts, 1, shifts)
	setParts(r, parts)
	return nil
}

func reportedShares(r *spec.Result) []float64 {
	var shares []float64
	for _, c := range r.Contributions {
		if c.Share != nil {
			shares = append(shares, *c.Share)
		}
	}
	return shares
}

func warnOfShares(names bind.Names, shares, targets []float64) warning.List {
	misses := vector.Difference(shares, targets)
	most := dense.MaxAbs(misses)
	if most <= shareTolerance {
		return nil
	}
	furthest := slices.IndexFunc(misses, func(miss float64) bool { return math.Abs(miss) == most })
	return warning.List{warning.New(warning.Limit,
		"the limits or the lots keep the shares of the risk from their targets; furthest is %s, with %s against %s",
		text.Quoted(names[furthest]), text.Figure(shares[furthest]), text.Figure(targets[furthest]))}
}
