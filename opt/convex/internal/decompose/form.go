package decompose

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

// A point's figures are a vector. These are the places in it.
const (
	fOne  = iota // always 1
	fGain        // before costs
	fCost
	fTurnover
	fGross
	fCount
	fRisk // the first CVaR term, before costs; after the terms come the planes, and then any margin
)

// form is a linear function of a point's figures. The objective is one, and so is each limit.
type form []float64

func (f form) at(p point) float64 { return dense.Dot(f, p.figures) }

// layout says what the figures from fRisk on are.
type layout struct {
	tails []float64 // of the CVaR terms; the programme's own is the first
	// terms counts the tails. Under Tangents it also counts the negated figure of each concave floor, and last the negated gain.
	terms  int
	gain   []float64
	planes [][]float64 // each figure is plane·x: those of the floors, and then the use of cash

	hasMargin bool
	costShare float64
}

func newLayout(p *Program) layout {
	l := layout{tails: []float64{p.Tail}, gain: p.Gain, costShare: p.CostShare}
	if p.Risk != nil {
		l.addTails(p.Risk.Terms...)
	}
	for _, c := range p.Caps {
		l.addTails(c.Of.Terms...)
	}
	for _, limit := range p.Limits {
		if limit.Of == CVaR {
			l.addTails(Term{Tail: limit.Tail})
		}
	}
	l.terms = len(l.tails)
	if p.Tangents != nil {
		l.terms += len(p.Concave) + 1
	}
	for _, floor := range p.Floors {
		l.planes = append(l.planes, floor.Plane)
	}
	if p.Cash != nil {
		l.planes = append(l.planes, p.Cash.Use)
		l.hasMargin = true
	}
	return l
}

func (l *layout) addTails(terms ...Term) {
	for _, term := range terms {
		if !slices.Contains(l.tails, term.Tail) {
			l.tails = append(l.tails, term.Tail)
		}
	}
}

// planeIndex returns the place of the i-th plane's figure.
func (l *layout) planeIndex(i int) int { return fRisk + l.terms + i }

// risks returns the CVaR terms of a form or of a point's figures.
func (l *layout) risks(figures []float64) []float64 { return figures[fRisk:][:l.terms] }

func (l *layout) marginIndex() int { return l.planeIndex(len(l.planes)) }

func (l *layout) newForm() form {
	if l.hasMargin {
		return make(form, l.marginIndex()+1)
	}
	return make(form, l.marginIndex())
}

// sums returns a form's weights on the figures that the envelopes stand for.
func (l *layout) sums(f form) pieces.Sums {
	weights := pieces.Sums{Cost: f[fCost], Turnover: f[fTurnover], Gross: f[fGross], Count: f[fCount]}
	if l.hasMargin {
		weights.Margin = f[l.marginIndex()]
	}
	return weights
}

// cvarForm returns the k-th term, after costs.
func (l *layout) cvarForm(k int) form {
	f := l.newForm()
	f[fCost] = l.costShare
	f[fRisk+k] = 1
	return f
}

// lossForm returns the gain after costs, negated.
func (l *layout) lossForm() form {
	f := l.newForm()
	f[fCost] = l.costShare
	if l.terms > len(l.tails) {
		f[fRisk+l.terms-1] = 1
	} else {
		f[fGain] = -1
	}
	return f
}

// mixtureForm returns a mixture, after costs.
func (l *layout) mixtureForm(m *Mixture) form {
	f := l.newForm()
	dense.Axpy(f, m.Loss, l.lossForm())
	for _, term := range m.Terms {
		dense.Axpy(f, term.Weight, l.formOf(CVaR, term.Tail))
	}
	return f
}

// formOf returns a figure other than the ratio, negated if more of it is better.
func (l *layout) formOf(of Figure, tail float64) form {
	f := l.newForm()
	switch of {
	case CVaR:
		return l.cvarForm(slices.Index(l.tails, tail))
	case Gain:
		return l.lossForm()
	case Turnover:
		f[fTurnover] = 1
	case Gross:
		f[fGross] = 1
	case Count:
		f[fCount] = 1
	}
	return f
}

// limitForms returns each limit and floor as a form that must not be positive.
func (l *layout) limitForms(p *Program) []form {
	var forms []form
	for _, limit := range p.Limits {
		f := l.formOf(limit.Of, limit.Tail)
		f[fOne] = -limit.Value
		if limit.Of == Gain {
			f[fOne] = limit.Value
		}
		forms = append(forms, f)
	}
	for i, floor := range p.Concave {
		f := l.cvarForm(len(l.tails) + i)
		f[fOne] = floor.Value
		forms = append(forms, f)
	}
	for _, c := range p.Caps {
		f := l.mixtureForm(c.Of)
		f[fOne] = -c.Max
		forms = append(forms, f)
	}
	for i, floor := range p.Floors {
		f := l.newForm()
		f[fOne] = floor.Value
		f[fCost] = l.costShare
		f[l.planeIndex(i)] = -1
		forms = append(forms, f)
	}
	if p.Cash != nil {
		forms = append(forms, l.cashForms(p.Cash)...)
	}
	return forms
}

// slope returns the slope in variable j of the part of a form that is linear in x.
func (l *layout) slope(f form, j int) float64 {
	slope := f[fGain] * l.gain[j]
	for i, plane := range l.planes {
		slope += f[l.planeIndex(i)] * plane[j]
	}
	return slope
}

// point is an x that meets the rows. Between pieces, its costs and figures are those of a mixture.
type point struct {
	x       []float64
	costs   []float64 // of each variable that has pieces
	figures []float64
}

// newPoint gathers the figures of p, given its CVaR terms.
func (l *layout) newPoint(p pieces.Point, risks []float64) point {
	figures := l.newForm()
	figures[fOne] = 1
	figures[fGain] = dense.Dot(l.gain, p.X)
	figures[fCost] = p.Sums.Cost
	figures[fTurnover] = p.Sums.Turnover
	figures[fGross] = p.Sums.Gross
	figures[fCount] = p.Sums.Count
	if l.hasMargin {
		figures[l.marginIndex()] = p.Sums.Margin
	}
	copy(l.risks(figures), risks)
	for i, plane := range l.planes {
		figures[l.planeIndex(i)] = dense.Dot(plane, p.X)
	}
	return point{p.X, p.Costs, figures}
}

func (p point) clone() point {
	return point{slices.Clone(p.x), slices.Clone(p.costs), slices.Clone(p.figures)}
}

// shift moves p by a share of the way from a to b. An entry on which a and b agree stays exactly as it is.
func (p point) shift(a, b point, share float64) {
	move := func(v, from, to []float64) {
		for j := range v {
			v[j] += share * (to[j] - from[j])
		}
	}
	move(p.x, a.x, b.x)
	move(p.costs, a.costs, b.costs)
	move(p.figures, a.figures, b.figures)
}
