package simplex

// This file hands a dense problem to package interior, and makes a basis of the answer. It runs at most once
// in a cold solve of a stage.

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/interior"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// A problem is dense once denseFree variables are free, and one in denseShare of as many as could be.
	denseFree  = 40
	denseShare = 6
	// Once a proposal has been refused, that share is one in degenerateShare. Where assets replicate each other, as options
	// do, every proposal is refused, and only a far denser problem is worth another try.
	degenerateShare = 2
	// With more than tallSample scenarios for each variable, a working set saves more than the interior-point method.
	tallSample = 100
)

// denseThreshold returns the number of free variables beyond which a cold solve turns to the interior-point method.
func denseThreshold(model *lp.Model, sample *lp.Sample, work *Work) int {
	scenarios := sample.Outcomes.Rows
	if scenarios > tallSample*model.D || slices.Max(model.Multiplier) <= 0 {
		return math.MaxInt
	}
	share := denseShare
	if work.Refused > 0 {
		share = degenerateShare
	}
	return max(denseFree, min(model.D, scenarios)/share)
}

// crossover moves the stage to the vertex that the interior-point method proposes, or leaves it at its point
// if that vertex is not feasible.
func (s *stage) crossover(ctx context.Context) error {
	w := s.walk
	here := slices.Clone(w.z)
	z, active, err := interior.Propose(ctx, s.model, s.sample, here)
	if err != nil {
		return err
	}
	s.restart(z)
	w.impose(active)
	s.gather(0)
	w.working.load(s.sample, w.side, len(w.z))
	w.rebuild()

	pastBounds := s.model.Snap(w.z, 0)
	dense.Axpy(pastBounds, -1, w.x())
	if dense.SumAbs(pastBounds) <= lp.RoundingSnap && s.model.MeetsRows(w.x()) {
		s.resume()
	} else {
		w.work.Refused++
		s.restart(here)
	}
	return nil
}

// impose makes the given constraints the active ones, each on its nearer side. The tableau must then be rebuilt.
func (w *walk) impose(active []lp.Constraint) {
	held := make([]bool, len(w.z))
	for _, c := range active {
		i := c.Index
		switch c.Kind {
		case lp.HeldVariable:
			from, to := w.model.Ends(i, w.segment[i])
			held[i] = true
			w.z[i] = lp.Nearer(w.z[i], from, to)
		case lp.TightRow:
			row := w.model.Rows[i]
			w.tight[i] = true
			w.activity[i] = lp.Nearer(dense.Dot(row.Coef, w.x()), row.Min, row.Max)
		case lp.TightScenario:
			w.side[i] = atThreshold
		}
	}
	for v := range held {
		if !held[v] {
			w.tableau.free = append(w.tableau.free, v)
		}
	}
	w.tableau.active = active
}
