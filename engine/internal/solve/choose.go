// The choice of a method. Under auto it is the first, in order of rank, that does not refuse the problem.

package solve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
)

// Choice is the method for a problem.
type Choice struct {
	Method Method
	Reason string // why auto chose it; empty if the problem names it

	isNamed bool // by the problem, so no other method may stand in
}

// Choose returns the method that a problem names or, under auto, the best that can solve it.
func Choose(p *bind.Problem) (Choice, error) {
	name := cmp.Or(p.Source.Search.Method, bind.Auto)
	if name == bind.Auto {
		return chooseBest(p)
	}
	i := slices.IndexFunc(methods, func(m Method) bool { return m.Name == name })
	if i < 0 {
		return Choice{}, p.Source.Bad("search.method", text.NotOneOf(name, Names()))
	}
	obstacle := methods[i].refusal(p)
	switch {
	case obstacle == nil:
		return Choice{Method: methods[i], isNamed: true}, nil
	case methods[i].Proves:
		return Choice{}, fault.At(p.Source.Place(obstacle.Key), fmt.Sprintf(
			"the method %s needs an outcome that is concave in the weights, but %s; use the method auto or %s", name, obstacle.Why, opt.TrustRegion))
	}
	return Choice{}, p.Source.Bad(obstacle.Key, obstacle.Why)
}

// ranked returns the methods that auto may take, the best first.
func ranked() []Method {
	candidates := slices.DeleteFunc(slices.Clone(methods), func(m Method) bool { return m.rank == onlyByName })
	slices.SortFunc(candidates, func(a, b Method) int { return a.rank - b.rank })
	return candidates
}

// chooseBest returns the method that auto takes. The reason for any other than exact is why exact does not apply.
func chooseBest(p *bind.Problem) (Choice, error) {
	notExact := exactMethod.refusal(p)
	if notExact == nil {
		return Choice{Method: exactMethod, Reason: whyExact(p)}, nil
	}
	var obstacle *bind.Obstacle
	for _, m := range ranked() {
		obstacle = m.refusal(p)
		if obstacle == nil {
			return Choice{Method: m, Reason: notExact.Why}, nil
		}
	}
	return Choice{}, p.Source.Bad(obstacle.Key, obstacle.Why+"; and the method exact does not apply, as "+notExact.Why)
}

// Alternatives lists the methods whose checkpoints a run may resume: the chosen one and, under auto, any other that auto could take.
func (c Choice) Alternatives(p *bind.Problem) []string {
	names := []string{c.Method.Name}
	if c.isNamed {
		return names
	}
	for _, m := range ranked() {
		if m.Name != c.Method.Name && m.refusal(p) == nil {
			names = append(names, m.Name)
		}
	}
	return names
}

// Resuming returns the choice for a checkpoint that one of the alternatives wrote.
func (c Choice) Resuming(name string) Choice {
	if name == c.Method.Name {
		return c
	}
	i := slices.IndexFunc(methods, func(m Method) bool { return m.Name == name })
	return Choice{Method: methods[i], Reason: "the checkpoint was written by it"}
}

// OnScenarios returns the method that solves a problem's own scenarios soonest, for solves that serve another's result.
func OnScenarios(p *bind.Problem) Method {
	if exactMethod.refusal(p) == nil {
		return exactMethod
	}
	return localMethod
}
