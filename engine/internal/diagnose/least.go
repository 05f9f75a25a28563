package diagnose

import (
	"context"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/internal/text"
)

// leastReachable says how low the sum of a written cap in a conflict can go under all the other rules. It tries each such cap
// in turn, and returns "" if the other rules conflict without any of them.
func (c Case) leastReachable(ctx context.Context, conflict []rule) string {
	for _, limit := range c.Goal.Caps {
		inConflict := slices.ContainsFunc(conflict, func(r rule) bool { return r.key == limit.Rule.Key })
		if limit.Rule.Written == nil || !inConflict || c.Least == nil {
			continue
		}
		goal := c.Goal.Without(limit.Rule).Seeking(risk.MinRisk)
		goal.Risk = limit.Of
		if least, ok := c.Least(ctx, goal); ok {
			return fmt.Sprintf("; under all the other rules the least reachable %s is %s", limit.Of, text.Figure(least))
		}
	}
	return ""
}

// noRatio words a ratio whose numerator no weights make positive.
func (c Case) noRatio(highest float64) error {
	needs := "max_ratio needs weights that return more than risk_free,"
	if !c.Goal.IsNamed() {
		needs = "the ratio needs weights that return more than its hurdle,"
	}
	return c.Problem.Source.Infeasiblef(c.Goal.Key(), "%s %v, but the highest reachable return is %s%s",
		needs, c.Goal.Hurdle, text.Figure(highest), perPeriod(c.Problem))
}
