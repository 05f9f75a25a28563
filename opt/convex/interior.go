package convex

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// Where hundreds of variables are free, the simplex method needs thousands of pivots that each read the
// whole matrix. Mehrotra's predictor-corrector method gets there in some twenty matrix products,
// and shows which constraints are active. It only proposes a basis: the simplex method checks and proves it.
const (
	mostInteriorSteps = 60
	toBoundary        = 0.995 // the share of the longest step that is taken
	// thinRow is the width that an equality is given, relative to a typical term.
	thinRow = 1e-4
	// decisive is the ratio between the stiffness of the last active form and that of the next, at which the basis is taken as known.
	decisive = 1e3
)

// interior minimises a sum of piecewise linear functions of linear forms in z: each variable, each row and each scenario's
// residual. A form's value is its base plus how far each of its segments is filled.
type interior struct {
	*level
	z      []float64
	forms  []form
	normal *linalg.Matrix
	packed *linalg.Matrix
	factor linalg.Cholesky
}

type form struct {
	constraint
	base, price, change float64 // change is the step of price
	give                float64 // the inverse of its stiffness
	segments            []segment
}

// segment has a slack and a multiplier at each end.
type segment struct {
	slope                float64
	filled, room         float64
	below, above         float64
	give, pull           float64
	step, dBelow, dAbove float64
}

// addForm adds a form whose segments run between ends, starting about margin inside them from value.
func (in *interior) addForm(c constraint, value, margin, mu float64, ends, slopes []float64) {
	f := form{constraint: c, base: ends[0], price: slopes[0]}
	for p, slope := range slopes {
		length := max(ends[p+1]-ends[p], 1e-12)
		inset := min(margin, length/2)
		s := segment{slope: slope, filled: min(max(value-ends[p], inset), length-inset)}
		s.room = length - s.filled
		s.below, s.above = mu/s.filled, mu/s.room
		if f.segments = append(f.segments, s); value > ends[p] {
			f.price = slope
		}
	}
	in.forms = append(in.forms, f)
}

func newInterior(l *level) *interior {
	in := &interior{level: l, z: slices.Clone(l.z)}
	l.measure(in.z)
	spread, share := dense.SumAbs(l.residual)/float64(len(l.residual)), max(dense.SumAbs(in.z[:l.d]), 1)/float64(l.d)
	mu := spread * dense.SumAbs(l.weight) / float64(len(l.weight))
	for v, x := range in.z {
		ends := slices.Concat(l.low[v:v+1], l.curves[v].knots, l.high[v:v+1])
		if v >= l.d { // a threshold's own range is so wide that it would swamp the normal matrix
			ends = []float64{x - 4*dense.MaxAbs(l.residual), x + 4*dense.MaxAbs(l.residual)}
		}
		in.addForm(constraint{heldVariable, v}, x, share, mu, ends, l.curves[v].slopes)
	}
	for i, row := range l.rows {
		reach := l.rowNorm[i] * (dense.SumAbs(l.low[:l.d]) + dense.SumAbs(l.high[:l.d]))
		ends := []float64{max(row.Min, -reach), min(row.Max, reach)}
		if spare := thinRow*share*l.rowNorm[i] - (ends[1] - ends[0]); spare > 0 {
			ends[0], ends[1] = ends[0]-spare/2, ends[1]+spare/2
		}
		in.addForm(constraint{tightRow, i}, dense.Dot(row.Coef, in.z[:l.d]), share*l.rowNorm[i], mu, ends, []float64{0})
	}
	for i, w := range l.weight {
		if w > 0 {
			in.addForm(constraint{tightScenario, i}, l.residual[i], spread, mu, []float64{-4 * l.maxLoss, 0, 4 * l.maxLoss}, []float64{0, w})
		}
	}
	side := min(len(in.z), len(in.forms)-len(in.z))
	in.normal, in.packed = linalg.NewMatrix(side, side), linalg.NewMatrix(packedRows, side)
	return in
}

// values returns each form's value at z, without its perturbation.
func (in *interior) values(z []float64) []float64 {
	in.residuals(in.residual, z, 0)
	values := make([]float64, len(in.forms))
	for k, f := range in.forms {
		switch f.kind {
		case heldVariable:
			values[k] = z[f.index]
		case tightRow:
			values[k] = dense.Dot(in.rows[f.index].Coef, z[:in.d])
		default:
			values[k] = in.residual[f.index]
		}
	}
	return values
}

// addNormal adds a multiple of a form's gradient to g.
func (in *interior) addNormal(g []float64, factor float64, c constraint) {
	switch c.kind {
	case heldVariable:
		g[c.index] += factor
	case tightRow:
		dense.Axpy(g[:in.d], factor, in.rows[c.index].Coef)
	default:
		in.addGradient(g, factor, c.index)
	}
}

// direct finds the Newton step toward products of mu, less those of the last step if it corrects
// that. It returns the step of z, and the longest steps for the slacks and for the multipliers.
func (in *interior) direct(values []float64, mu, corrects float64) (step []float64, primal, dual float64) {
	offsets := make([]float64, len(in.forms))
	for k := range in.forms {
		f := &in.forms[k]
		offsets[k] = values[k] - f.base
		for i := range f.segments {
			s := &f.segments[i]
			s.dBelow, s.dAbove = (mu-corrects*s.step*s.dBelow)/s.filled-s.below, (mu+corrects*s.step*s.dAbove)/s.room-s.above
			s.pull = f.price - s.slope + s.below - s.above + s.dBelow - s.dAbove
			offsets[k] -= s.filled + s.give*s.pull
		}
	}
	step = in.solve(offsets)
	primal, dual = 1/toBoundary, 1/toBoundary
	limit := func(longest, value, change float64) float64 {
		if value+longest*change < 0 {
			return -value / change
		}
		return longest
	}
	for k := range in.forms {
		f := &in.forms[k]
		for i := range f.segments {
			s := &f.segments[i]
			s.step = s.give * (f.change + s.pull)
			s.dBelow, s.dAbove = s.dBelow-s.below*s.step/s.filled, s.dAbove+s.above*s.step/s.room
			primal, dual = limit(limit(primal, s.filled, s.step), s.room, -s.step), limit(limit(dual, s.below, s.dBelow), s.above, s.dAbove)
		}
	}
	return step, toBoundary * primal, toBoundary * dual
}

// products returns the mean product of a slack and its multiplier, after steps of the given lengths.
func (in *interior) products(primal, dual float64) float64 {
	sum, count := 0.0, 0
	for _, f := range in.forms {
		for _, s := range f.segments {
			sum, count = sum+(s.filled+primal*s.step)*(s.below+dual*s.dBelow)+(s.room-primal*s.step)*(s.above+dual*s.dAbove), count+2
		}
	}
	return sum / float64(count)
}

// rank works out each form's give, and sorts order by it.
func (in *interior) rank(order []quantile.Item) {
	for k := range in.forms {
		f := &in.forms[k]
		f.give = 0
		for i := range f.segments {
			s := &f.segments[i]
			s.give = 1 / (s.below/s.filled + s.above/s.room)
			f.give += s.give
		}
		if order[k] = (quantile.Item{Value: f.give, Index: k}); f.kind == heldVariable {
			order[k].Value *= in.scale[f.index] * in.scale[f.index]
		}
	}
	slices.SortFunc(order, func(a, b quantile.Item) int { return cmp.Compare(a.Value, b.Value) })
}

// run returns the constraints that seem active at the optimum, one for each variable.
func (in *interior) run(ctx context.Context) (active []constraint, err error) {
	order, n := make([]quantile.Item, len(in.forms)), len(in.z)
	for missing, steps := 1.0, 0; steps < mostInteriorSteps && ctx.Err() == nil; steps++ {
		in.rank(order)
		if missing < 1e-3 && order[n].Value > decisive*order[n-1].Value || in.factorise(order[n-1].Value, order[n].Value) != nil {
			break
		}
		values, mu := in.values(in.z), in.products(0, 0)
		_, primal, dual := in.direct(values, 0, 0)
		step, primal, dual := in.direct(values, mu*math.Pow(in.products(primal, dual)/mu, 3), 1)
		dense.Axpy(in.z, primal, step)
		missing *= 1 - min(primal, dual)
		for k := range in.forms {
			f := &in.forms[k]
			f.price += dual * f.change
			for i := range f.segments {
				s := &f.segments[i]
				s.filled, s.room, s.below, s.above = s.filled+primal*s.step, s.room-primal*s.step, s.below+dual*s.dBelow, s.above+dual*s.dAbove
			}
		}
	}
	for _, item := range order[:n] {
		active = append(active, in.forms[item.Index].constraint)
	}
	return active, ctx.Err()
}

// leap moves the level to the vertex that the interior method proposes, or leaves it at its point if that is not feasible.
func (l *level) leap(ctx context.Context) error {
	here, in := slices.Clone(l.z), newInterior(l)
	active, err := in.run(ctx)
	if err != nil {
		return err
	}
	l.restart(in.z)
	t, held := &l.tableau, make([]bool, len(l.z))
	for _, c := range active {
		switch i := c.index; c.kind {
		case heldVariable:
			from, to := l.ends(i, l.segment[i])
			held[i], l.z[i] = true, nearer(l.z[i], from, to)
		case tightRow:
			l.tight[i], l.activity[i] = true, nearer(dense.Dot(l.rows[i].Coef, l.z[:l.d]), l.rows[i].Min, l.rows[i].Max)
		default:
			l.side[i] = atThreshold
		}
	}
	for v := range held {
		if !held[v] {
			t.free = append(t.free, v)
		}
	}
	t.active = active
	l.gather(0)
	l.work.load(l.sample, l.side, len(l.z))
	l.rebuild()
	x := l.snap(l.z, 0)
	dense.Axpy(x, -1, l.z[:l.d])
	if dense.SumAbs(x) <= roundingSnap && l.meetsRows(l.z[:l.d]) {
		l.resume()
	} else {
		l.restart(here)
	}
	return nil
}

func nearer(x, a, b float64) float64 {
	if math.Abs(x-a) <= math.Abs(x-b) {
		return a
	}
	return b
}
