package relax

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic"
	"github.com/cvarbo/cvarbo/opt/convex/internal/dinkelbach"
)

const (
	// leastMargin is how far above the best ratio the last round looks, as a share of it. It is within the tolerance
	// of a ratio, and far enough above rounding for that round's bound to be positive.
	leastMargin = 2e-8
	// noiseShare is the share of its terms' size under which a gain or a risk counts as 0.
	noiseShare = 1e-11
)

// solveRatio minimises the negated ratio.
func (r *Relaxation) solveRatio(ctx context.Context, p conic.Problem, request branch.Request) (branch.Relaxed, error) {
	p.Cutoff = new(0.0)
	margin := max(leastMargin, request.Gap/gapParts)
	best, err := dinkelbach.Minimise(request.Cutoff, margin, func(ratio float64) (dinkelbach.Round[conic.Solution], error) {
		p.Objective = r.program.Shortfall.Plus(ratio, r.program.Objective)
		s, err := r.minimise(ctx, p)
		round := dinkelbach.Round[conic.Solution]{Point: s, Value: s.Value, Bound: s.Bound}
		if s.X != nil {
			round.Noise = noiseShare * s.Size
			sums := s.Total()
			round.NegatedRatio = negatedRatio(r.shortfall.Judge(s.X, sums), r.judge.Judge(s.X, sums))
		}
		return round, err
	})
	return r.relaxedAt(best.Point, best.Bound), err
}

// negatedRatio returns +Inf if the shortfall is not negative, and else -Inf if the risk is not positive.
func negatedRatio(shortfall, risk conic.Verdict) float64 {
	switch {
	case shortfall.Value >= -noiseShare*shortfall.Size:
		return math.Inf(1)
	case risk.Value <= noiseShare*risk.Size:
		return math.Inf(-1)
	}
	return shortfall.Value / risk.Value
}
