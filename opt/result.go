package opt

import (
	"math"
	"slices"
)

// Stop names why a search ended. It is empty while the search runs.
type Stop string

const (
	// StopBudget means that Initial + Iterations Costly values are in.
	StopBudget Stop = "budget"
	// StopGate means that a two-stage method's proposals kept missing its band.
	StopGate Stop = "gate"
	// StopInfeasible means that a search of Cheap alone never reached the floor.
	StopInfeasible Stop = "infeasible"
	// StopExhausted means that the space has no new point to offer, as when it
	// is a single point.
	StopExhausted Stop = "exhausted"
	// StopFailures means that too many evaluations failed in a row.
	StopFailures Stop = "failures"
)

// Result is the state of a search. It shares no memory with the search.
type Result struct {
	// Best is the best point that meets the limit, with its values as told. Where
	// those are noisy, TrustRegion judges both by its models, which pool the
	// evidence of nearby points.
	Best Point
	// Feasible is false if no point with all its values meets the limit. Best is
	// then the nearest to doing so, and may lack a value; its X is nil if there
	// is no such point.
	Feasible bool
	// Estimate, once a search with a Reserve has stopped, is where its model puts the optimum, if that is
	// sure to meet the floor. It has no values. Under heavy noise it tends to be better than Best.
	Estimate []float64
	// Points holds every point with a value, in the order last proposed.
	Points []Point

	CheapCount, CostlyCount int
	Stop                    Stop

	// BandTop is the upper end of the band on Cheap, or 0 if there is none.
	BandTop float64
	// BandSuspect says that a published method's band seems to exclude the
	// optimum: the best point is beyond it or at its far end, or no proposal
	// could reach it.
	BandSuspect bool
}

// Result returns the state of the search so far. It fits no models.
func (s *Search) Result() Result {
	d := s.data
	r := Result{CheapCount: d.counts[Cheap], CostlyCount: d.counts[Costly], Stop: s.stop}
	best, feasible := d.best()
	r.Feasible = feasible
	r.Points = d.known()
	if best != nil {
		r.Best = best.Point
		r.Best.X = slices.Clone(best.X)
	}
	s.planner.describe(&r)
	return r
}

// known returns copies of the points that have a value.
func (d *dataset) known() []Point {
	points := make([]Point, 0, len(d.points))
	xs := make([]float64, 0, len(d.points)*d.region.Dim()) // backs them all
	for _, e := range d.points {
		if p := e.Point; p.HasCheap || p.HasCostly {
			xs = append(xs, p.X...)
			p.X = xs[len(xs)-len(p.X) : len(xs) : len(xs)]
			points = append(points, p)
		}
	}
	return points
}

// best returns the best complete point that meets the limit, or failing that
// the nearest point, which may be nil.
func (d *dataset) best() (best *entry, feasible bool) { return d.bestOf(d.points) }

func (d *dataset) bestOf(points []*entry) (best *entry, feasible bool) {
	var nearest *entry
	for _, e := range points {
		miss := d.shortfall(e)
		if miss == 0 && d.complete(e) && (best == nil || d.objective(e) < d.objective(best)) {
			best = e
		}
		if !math.IsInf(miss, 0) && (nearest == nil || miss < d.shortfall(nearest)) {
			nearest = e
		}
	}
	if best == nil {
		return nearest, false
	}
	return best, true
}

// objective returns the quantity to minimise at a complete point.
func (d *dataset) objective(e *entry) float64 {
	if d.config.Goal == MaximizeWithCap {
		return -e.estimate[Cheap]
	}
	return e.estimate[Costly]
}

// limitRounding is the share of a floor that a point may miss it by, so that a
// floor at the most that can be reached is met.
const limitRounding = 1e-12

// shortfall returns how far e is from meeting the limit, or +Inf if that is unknown.
func (d *dataset) shortfall(e *entry) float64 {
	switch {
	case d.config.Goal == MinimizeWithFloor && e.HasCheap:
		return max(0, d.config.Limit-limitRounding*math.Abs(d.config.Limit)-e.estimate[Cheap])
	case d.config.Goal == MaximizeWithCap && e.HasCostly:
		return max(0, e.estimate[Costly]-d.config.Limit)
	case d.config.Goal == Minimize && e.HasCostly:
		return 0
	}
	return math.Inf(1)
}
