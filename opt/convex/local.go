package convex

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
)

const (
	// A neighbourhood frees this many variables that are on a single point, such as 0, and this many that are not.
	freedIdle, freedActive = 4, 4
	// neighbourhoodEffort bounds the search of one.
	neighbourhoodEffort = 10_000
)

// localSearch improves the incumbent by large neighbourhood search: it branches on a few variables, with the rest
// kept to the incumbent's pieces. It favours those that the root relaxation would move, as Danna, Rothberg and Le Pape's RINS does.
type localSearch struct {
	*tree
	random *rand.Rand
	spent  int // effort
	barren int // neighbourhoods since the last improvement
}

func newLocalSearch(t *tree) *localSearch {
	return &localSearch{tree: t, random: rand.New(rand.NewPCG(2, 2))}
}

// improve searches until it has had its share of the effort, which shrinks as neighbourhoods keep failing.
func (s *localSearch) improve(ctx context.Context) error {
	const boldest, patience = 4, 0.25 // the share at first, and the failures for each variable that halve it
	for s.incumbent.x != nil && s.root != nil && len(s.variables) > 3*(freedIdle+freedActive) {
		tired := float64(s.barren) / (patience * float64(len(s.variables)))
		if float64(s.spent)*(1+tired*tired) >= boldest*float64(s.effort-s.spent) {
			break
		}
		value, before, ignored := s.incumbent.value, s.effort, 0.0
		err := s.descend(ctx, &[]*node{s.neighbourhood()}, neighbourhoodEffort, &ignored)
		if s.spent, s.barren = s.spent+max(s.effort-before, nodeEffort), s.barren+1; s.incumbent.value < value {
			s.barren = 0
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *localSearch) neighbourhood() *node {
	x, moved := s.incumbent.x, 0.0
	for j := range s.variables {
		moved += math.Abs(s.root[j] - x[j])
	}
	// Sorting by an exponential draw over a weight samples without replacement.
	order := make([]quantile.Item, len(s.variables))
	for j := range order {
		const anyVariable = 0.2 // the share of the draws that ignore the relaxation
		weight := math.Abs(s.root[j]-x[j]) + anyVariable*cmp.Or(moved, 1)/float64(len(order))
		order[j] = quantile.Item{Value: s.random.ExpFloat64() / weight, Index: j}
	}
	slices.SortFunc(order, func(a, b quantile.Item) int { return cmp.Compare(a.Value, b.Value) })
	n, left := &node{variable: -1, bound: math.Inf(-1)}, map[bool]int{true: freedIdle, false: freedActive}
	for _, item := range order {
		v := &s.variables[item.Index]
		piece, _ := v.cheapest(x[item.Index])
		idle := v.pieces[piece].isPoint()
		if left[idle]--; left[idle] >= 0 {
			continue
		}
		kept := choice(1) << piece
		for p := 0; p < len(v.pieces) && !idle; p++ {
			if !v.pieces[p].isPoint() {
				kept |= 1 << p
			}
		}
		n = &node{n, item.Index, kept, n.bound}
	}
	return n
}
