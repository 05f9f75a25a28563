package branch

// This file improves the incumbent by large neighbourhood search: it branches on a few variables, with the rest
// kept to the incumbent's pieces. It favours those that the root relaxation would move, as Danna, Rothberg and
// Le Pape's RINS does. It runs between dives, and takes a share of the effort that shrinks while it fails.
// An account does without it: rounding.go finds incumbents as good, and leaves the nodes to raise the bound.

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

const (
	// A neighbourhood frees freedIdle variables that are on a single point, such as 0, and freedActive that are not.
	freedIdle   = 4
	freedActive = 4
	// With no more variables than this, a neighbourhood is too much of the whole to save anything.
	fewVariables = 3 * (freedIdle + freedActive)
	// neighbourhoodEffort bounds the search of one.
	neighbourhoodEffort = 10_000
	// firstShare is the effort that neighbourhoods may take at first, as a multiple of the rest of the search's.
	firstShare = 4
	// halvingFailures is the number of failures in a row, for each variable, that halves that share.
	halvingFailures = 0.25
	// uniformDraws is the weight of the draws that ignore the root relaxation, beside 1 for those that follow it.
	uniformDraws = 0.2
)

type neighbourhoodSearch struct {
	random   *rand.Rand
	spent    int // effort
	failures int // neighbourhoods since the last improvement
}

func newNeighbourhoodSearch() *neighbourhoodSearch {
	return &neighbourhoodSearch{random: rand.New(rand.NewPCG(2, 2))}
}

// improve searches neighbourhoods of t's incumbent until it has had its share of the effort.
func (s *neighbourhoodSearch) improve(ctx context.Context, t *tree) error {
	variables := t.problem.Variables
	if t.incumbent.X == nil || t.root == nil || len(variables) <= fewVariables {
		return nil
	}
	for s.hasShare(t.effort, len(variables)) && !t.atNodeLimit() {
		value := t.incumbent.Value
		before := t.effort
		neighbourhood := s.draw(variables, t.incumbent.X, t.root)
		if err := t.descend(ctx, &dive{stack: []*node{neighbourhood}}, neighbourhoodEffort); err != nil {
			return err
		}
		s.spent += max(t.effort-before, nodeEffort)
		s.failures++
		if t.incumbent.Value < value {
			s.failures = 0
		}
	}
	return nil
}

// hasShare reports whether neighbourhoods have had less than their share of the total effort.
func (s *neighbourhoodSearch) hasShare(total, variables int) bool {
	decay := float64(s.failures) / (halvingFailures * float64(variables))
	return float64(s.spent)*(1+decay*decay) < firstShare*float64(total-s.spent)
}

// draw returns a node that keeps all but a few variables as they are in x: on their point, or else off every point.
func (s *neighbourhoodSearch) draw(variables []pieces.Variable, x, root []float64) *node {
	n := newRoot()
	var idle, active int
	for _, j := range s.shuffle(x[:len(variables)], root) {
		v := &variables[j]
		piece, _ := v.Cheapest(x[j])
		if v.Pieces[piece].IsPoint() {
			idle++
			if idle > freedIdle {
				n = n.narrowed(j, v.Whole().With(pieces.Only(piece)))
			}
			continue
		}
		active++
		if active > freedActive {
			n = n.narrowed(j, v.Whole().Without(v.Points()))
		}
	}
	return n
}

// shuffle returns the variables in a random order that favours those where x is far from root.
// Sorting by an exponential draw over a weight samples without replacement.
func (s *neighbourhoodSearch) shuffle(x, root []float64) []int {
	total := 0.0
	for j := range x {
		total += math.Abs(root[j] - x[j])
	}
	uniform := uniformDraws * cmp.Or(total, 1) / float64(len(x))
	draws := make([]quantile.Item, len(x))
	for j := range draws {
		weight := math.Abs(root[j]-x[j]) + uniform
		draws[j] = quantile.Item{Value: s.random.ExpFloat64() / weight, Index: j}
	}
	slices.SortFunc(draws, func(a, b quantile.Item) int { return cmp.Compare(a.Value, b.Value) })
	order := make([]int, len(draws))
	for i, draw := range draws {
		order[i] = draw.Index
	}
	return order
}
