// An irreducible set of rules in conflict, by a deletion filter that tries to drop half of the rules at once. For k rules in
// conflict among n it costs about 2k·log(n) brief solves. It runs only when a problem has no answer.

package diagnose

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// searchTime bounds the whole filter. Rules that there is no time to try stay named.
const searchTime = 15 * time.Second

// Conflict names rules that cannot be met together, and from which none can be dropped. detail ends the message.
func (c Case) Conflict(ctx context.Context, detail string) error {
	ctx, cancel := context.WithTimeout(ctx, searchTime)
	defer cancel()
	f := filter{current: newVariant(c.Problem, c.Goal)}
	f.conflicts = func(v variant) bool { return c.Conflicts(ctx, &v.problem, v.options, v.goal) }
	rules := rulesOf(c.Problem, c.Goal)
	// Every trial is quick without the discrete rules, so they are tried first of all.
	discrete := slices.DeleteFunc(slices.Clone(rules), func(r rule) bool { return !r.discrete })
	if len(discrete) > 0 && f.drop(discrete) {
		rules = slices.DeleteFunc(rules, func(r rule) bool { return r.discrete })
	}
	needed := f.needed(rules)
	if detail == "" {
		detail = c.leastReachable(ctx, needed)
	}
	key := "constraints"
	if len(needed) > 0 {
		key = needed[0].key
	}
	var names []string
	for _, r := range needed {
		names = append(names, r.name)
	}
	if len(names) < 2 {
		names = append(names, "the budget and the bounds on the weights")
	}
	message := "no weights meet " + strings.Join(names, " together with ") + detail
	return fault.Caused(c.Problem.Source.Infeasible(key, message), convex.ErrInfeasible)
}

// NoneFound names all the rules, where a search in whole lots has neither met them nor shown that they conflict. where says how it searched.
func (c Case) NoneFound(where string) error {
	var names []string
	for _, r := range rulesOf(c.Problem, c.Goal) {
		names = append(names, r.name)
	}
	return c.Problem.Source.Infeasiblef("account", "no orders were found %s that meet %s, though there may be some; "+
		"whole lots seldom meet a limit whose min is its max, so give it a range", where, strings.Join(names, " together with "))
}

// WithoutGoal returns the case of the constraints alone.
func (c Case) WithoutGoal() Case {
	c.Goal = c.Goal.Unlimited().Seeking(risk.MinRisk)
	return c
}

// IsProvedInfeasible reports whether it can be shown, briefly, that the case has no answer.
func (c Case) IsProvedInfeasible(ctx context.Context) bool {
	v := newVariant(c.Problem, c.Goal)
	return c.Conflicts(ctx, &v.problem, v.options, v.goal)
}

// filter holds a variant that is known to have no answer.
type filter struct {
	current   variant
	conflicts func(variant) bool
}

// drop takes rules out of the current variant if it has no answer without them, and reports whether it did.
func (f *filter) drop(rules []rule) bool {
	trial := f.current
	for _, r := range rules {
		r.drop(&trial)
	}
	if !f.conflicts(trial) {
		return false
	}
	f.current = trial
	return true
}

// needed drops all of some rules that it can, and returns the rest. The last are tried first, being the most basic.
func (f *filter) needed(rules []rule) []rule {
	if f.drop(rules) {
		return nil
	}
	if len(rules) <= 1 {
		return rules
	}
	half := len(rules) / 2
	later := f.needed(rules[half:])
	return slices.Concat(f.needed(rules[:half]), later)
}
