package conic

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
	"github.com/cvarbo/cvarbo/polytope"
)

// leastSize keeps the sizes of a point near 0 from vanishing, relative to those of a typical point.
const leastSize = 0.1

// model is a Problem in the one shape that the method knows: variables, measures, and forms over them.
type model struct {
	variables []*variable
	free      []int // the variables that are not fixed
	measures  []measure.Measure
	scales    [][]float64 // by measure
	// forms[0] is the objective. The inequalities follow it, and the equalities come last.
	forms        []form
	inequalities int
	overstated   bool // some form gives a sum a negative weight

	reaches []float64 // a typical size of each variable
	sizes   []float64 // of each form, at such a point
}

// form is a Form with a weight for each of the model's measures.
type form struct {
	constant float64
	linear   []float64
	weights  []float64
	sums     Sums
}

// point is an x with its figures.
type point struct {
	x        []float64
	parts    []Sums // by variable
	measures []float64
	values   []float64 // by form
	sizes    []float64 // of each form's terms
}

func newModel(p Problem) (*model, error) {
	m := &model{}
	if err := m.addVariables(p); err != nil {
		return nil, err
	}
	given := append([]Form{p.Objective}, p.Limits...)
	for _, f := range given {
		for _, term := range f.Terms {
			if term.Weight > 0 && !slices.Contains(m.measures, term.Of) {
				m.measures = append(m.measures, term.Of)
				m.scales = append(m.scales, term.Of.Scale())
			}
		}
	}
	for _, f := range given {
		m.forms = append(m.forms, m.newForm(f))
		m.overstated = m.overstated || slices.Min(f.Sums[:]) < 0
	}
	m.addRows(p.Space.Rows)
	m.reaches = m.typicalReaches()
	m.sizes = m.firstPoint(m.reaches).sizes
	return m, nil
}

func (m *model) addVariables(p Problem) error {
	for j, low := range p.Space.Lower {
		high := p.Space.Upper[j]
		if j < len(p.Budget) && p.Budget[j] > 0 {
			low = max(low, 0)
		}
		v := newVariable(low, high)
		if j < len(p.Variables) {
			v = newPiecewise(p.Variables[j], low, high)
		}
		if v == nil || j < len(p.Budget) && p.Budget[j] > 0 && v.high == 0 {
			return ErrInfeasible
		}
		if !v.fixed() {
			m.free = append(m.free, j)
		}
		m.variables = append(m.variables, v)
	}
	return nil
}

func (m *model) newForm(given Form) form {
	f := form{
		constant: given.Constant,
		linear:   make([]float64, len(m.variables)),
		weights:  make([]float64, len(m.measures)),
		sums:     given.Sums,
	}
	copy(f.linear, given.Linear)
	for _, term := range given.Terms {
		if term.Weight > 0 {
			f.weights[slices.Index(m.measures, term.Of)] += term.Weight
		}
	}
	return f
}

// addRows adds a form for each equality, and for each other side of a row that the bounds do not already keep.
func (m *model) addRows(rows []polytope.Row) {
	var equalities []form
	for _, row := range rows {
		least, most := m.span(row.Coef)
		above := m.newForm(Form{Constant: -row.Max, Linear: row.Coef})
		if row.Max-row.Min <= limitTolerance*min(math.Abs(row.Min), math.Abs(row.Max)) && !math.IsInf(row.Max-row.Min, 1) {
			equalities = append(equalities, above)
			continue
		}
		if most > row.Max {
			m.forms = append(m.forms, above)
		}
		if least < row.Min {
			below := m.newForm(Form{Constant: row.Min})
			dense.Axpy(below.linear, -1, row.Coef)
			m.forms = append(m.forms, below)
		}
	}
	m.inequalities = len(m.forms) - 1
	m.forms = append(m.forms, equalities...)
}

// span returns the range of coef·x within the bounds.
func (m *model) span(coef []float64) (least, most float64) {
	for j, v := range m.variables {
		least += min(coef[j]*v.low, coef[j]*v.high)
		most += max(coef[j]*v.low, coef[j]*v.high)
	}
	return least, most
}

func (m *model) isEquality(form int) bool { return form > m.inequalities }

// evaluate returns x with its figures, given each variable's part in the sums.
func (m *model) evaluate(x []float64, parts []Sums) point {
	p := point{x: x, parts: parts}
	var sums, sumSizes Sums
	for _, part := range parts {
		sums.add(1, part)
		part[Cost] = math.Abs(part[Cost])
		sumSizes.add(1, part)
	}
	measureSizes := make([]float64, len(m.measures))
	for i, of := range m.measures {
		p.measures = append(p.measures, of.Value(x))
		measureSizes[i] = max(math.Abs(p.measures[i]), absoluteDot(m.scales[i], x))
	}
	for _, f := range m.forms {
		p.values = append(p.values, f.constant+dense.Dot(f.linear, x)+dense.Dot(f.weights, p.measures)+f.sums.dot(sums))
		size := math.Abs(f.constant) + absoluteDot(f.linear, x) + dense.Dot(f.weights, measureSizes) + absoluteDot(f.sums[:], sumSizes[:])
		p.sizes = append(p.sizes, size)
	}
	for k, typical := range m.sizes {
		p.sizes[k] = max(p.sizes[k], leastSize*typical)
	}
	return p
}

// excess returns the most by which p misses a limit, relative to its size.
func (m *model) excess(p point) (most float64) {
	for k := 1; k < len(m.forms); k++ {
		value := p.values[k]
		if m.isEquality(k) {
			value = math.Abs(value)
		}
		if !(value <= 0) {
			most = max(most, value/p.sizes[k])
		}
	}
	return most
}

// columnSize returns roughly how much a unit of variable j can move a form.
func (m *model) columnSize(f form, j int) float64 {
	v := m.variables[j]
	size := math.Abs(f.linear[j])
	for i, weight := range f.weights {
		size += weight * m.scales[i][j]
	}
	if v.pieces != nil {
		size += f.sums[Turnover] + f.sums[Gross] + math.Abs(f.sums[Cost])*v.steepest + math.Abs(f.sums[Margin])*v.margin
	}
	return size
}

// absoluteDot returns the sum of |a[j]*b[j]|.
func absoluteDot(a, b []float64) (sum float64) {
	for j := range a {
		sum += math.Abs(a[j] * b[j])
	}
	return sum
}
