package table

import (
	"fmt"
	"math"
	"slices"
)

// correlationTolerance admits a matrix computed in float32 or printed to six
// decimals, and no slip of the hand.
const correlationTolerance = 2e-6

// Matrix is symmetric, and need not be positive semidefinite.
type Matrix struct {
	Names   []string
	Values  [][]float64
	Lines   []int // of each row
	Reading Reading
}

// ReadMatrix reads correlations, or else covariances, with names along the top and down the first or last column, in
// any order. One triangle may be blank. The result is in want's order, or the header's if want is nil.
func ReadMatrix(path string, want []string, correlations bool, f Format) (*Matrix, error) {
	s, err := openSheet(path, f)
	if err != nil {
		return nil, err
	}
	return s.matrix(newWishes(want), correlations)
}

// matrixReader is a matrix being read. Its slices are by wanted asset.
type matrixReader struct {
	sheet        *sheet
	correlations bool // or else covariances
	label        int  // the column of the rows' names
	names        []string
	columns      []int
	lines        []int
	values       [][]float64 // NaN for a blank entry
}

func (s *sheet) matrix(want wishes, correlations bool) (*Matrix, error) {
	if err := s.narrow(listShape); err != nil {
		return nil, err
	}
	m := &matrixReader{sheet: s, correlations: correlations}
	if err := m.findHeader(); err != nil {
		return nil, err
	}
	if err := m.findColumns(want); err != nil {
		return nil, err
	}
	if err := m.findLines(); err != nil {
		return nil, err
	}
	if err := m.readValues(); err != nil {
		return nil, err
	}
	if err := m.symmetrise(); err != nil {
		return nil, err
	}
	layout := fmt.Sprint("a matrix, with names along the top and in column ", m.label+1)
	out := &Matrix{Names: m.names, Values: m.values, Lines: m.lines, Reading: s.describeList(m.noun()+"s", layout, m.names)}
	if !want.isAll() {
		out.Names = want.names
	}
	return out, nil
}

func (m *matrixReader) noun() string {
	if m.correlations {
		return "correlation"
	}
	return "covariance"
}

// findHeader takes the first row after the titles. The rows' names come last if the row below
// starts with a number and ends with none.
func (m *matrixReader) findHeader() error {
	s := m.sheet
	at := afterTitles(s.head)
	if err := s.setHeader(s.head[at], at); err != nil {
		return err
	}
	first := s.head[min(at+1, len(s.head)-1)]
	last := first.width() - 1
	if s.header.cells[0].isFilled() && first.cells[0].isNumber() && !first.cells[last].isNumber() {
		m.label = last
		names := slices.Clone(s.header.cells[:min(last, len(s.header.cells))])
		s.header.cells = append(names, cell{text: "name"})
	}
	return nil
}

// eachRow is sheet.eachRow for a table whose rows may stop at the diagonal.
func (m *matrixReader) eachRow(visit func(record) error) error {
	s := m.sheet
	width := s.header.width()
	in := s.rowsFrom(s.body)
	for in.next() {
		if in.record.width() > width {
			return s.misaligned(in.record, 0)
		}
		if err := visit(in.record); err != nil {
			return err
		}
	}
	return in.err
}

// findColumns finds the wanted assets in the header, and keeps their names as the file spells them.
func (m *matrixReader) findColumns(want wishes) error {
	s := m.sheet
	var offered []string
	var columns []int
	seen := nameSet{}
	for column, c := range s.header.cells {
		if c.isEmpty() || column == m.label {
			continue
		}
		name, err := seen.add(s, s.header, column)
		if err != nil {
			return err
		}
		offered = append(offered, name)
		columns = append(columns, column)
	}
	if len(offered) == 0 || textCells(offered...).some(cell.isDecimal) {
		return s.errorf(Malformed, s.header.line,
			"the matrix has no labels; put the assets' names along the top and down the first column")
	}
	indices, missing := want.locate(offered)
	if indices == nil {
		return m.noColumn(missing, offered)
	}
	read := make([]bool, len(offered))
	for _, i := range indices {
		m.names = append(m.names, offered[i])
		m.columns = append(m.columns, columns[i])
		read[i] = true
	}
	var unread []string
	for i, name := range offered {
		if !read[i] {
			unread = append(unread, quote(name))
		}
	}
	s.leaveOutAll("asset", unread)
	return nil
}

func (m *matrixReader) noColumn(name string, offered []string) error {
	s := m.sheet
	if cleanName(s.header.cells[0].text) == name {
		return s.errorf(Malformed, s.header.line, "%s heads the column of row names; "+
			"start the header with an empty cell, and each row with its asset's name", quote(name))
	}
	return s.errorf(Missing, s.header.line, "no column for asset %s%s", quote(name), alternatives(name, offered))
}

// findLines finds the line of each asset's row.
func (m *matrixReader) findLines() error {
	s := m.sheet
	var offered []string
	seen := nameSet{}
	err := m.eachRow(func(r record) error {
		name, err := seen.add(s, r, m.label)
		offered = append(offered, name)
		return err
	})
	if err != nil || len(m.names) == 0 {
		return err
	}
	indices, missing := newWishes(m.names).locate(offered)
	if indices == nil {
		return s.errorf(Missing, s.header.line,
			"asset %s has a column, but no row starts with its name%s", quote(missing), alternatives(missing, offered))
	}
	for _, i := range indices {
		m.lines = append(m.lines, seen[offered[i]])
	}
	return nil
}

func (m *matrixReader) readValues() error {
	d, err := m.sheet.detectDecimal(m.eachRow, m.columns)
	if err != nil {
		return err
	}
	assetsAt := map[int][]int{} // a name may be wanted twice
	for i, line := range m.lines {
		assetsAt[line] = append(assetsAt[line], i)
	}
	m.values = make([][]float64, len(m.names))
	return m.eachRow(func(r record) error {
		for _, i := range assetsAt[r.line] {
			m.values[i] = make([]float64, len(m.columns))
			for j, column := range m.columns {
				v, err := m.entry(r, i, column, d)
				if err != nil {
					return err
				}
				m.values[i][j] = v
			}
		}
		return nil
	})
}

// entry reads a column of r, which is the row of asset i.
func (m *matrixReader) entry(r record, i, column int, d decimal) (float64, error) {
	if err := m.sheet.refuseFormulasIn(r, column); err != nil {
		return 0, err
	}
	c := r.cell(column)
	v, ok := d.parse(c)
	if !ok && !c.isMissing() {
		return 0, m.sheet.notNumber(r, column, d)
	}
	if !ok {
		v = math.NaN()
	}
	if column == m.columns[i] {
		return m.diagonal(r, column, v)
	}
	if !m.correlations {
		return v, nil
	}
	if math.Abs(v) > 1+correlationTolerance {
		return 0, m.sheet.cellError(BadValue, r.line, column,
			"the correlation with %s is %s, outside [-1, 1]; correct it", quote(m.names[i]), c.quoted())
	}
	return max(-1, min(1, v)), nil
}

// diagonal checks an entry on the diagonal, which is NaN if it is blank.
func (m *matrixReader) diagonal(r record, column int, v float64) (float64, error) {
	written := r.cell(column).quoted()
	if !m.correlations {
		if v >= 0 {
			return v, nil
		}
		return 0, m.sheet.cellError(BadValue, r.line, column, "the variance is %s and must be 0 or more", written)
	}
	if math.Abs(v-1) <= correlationTolerance {
		return 1, nil
	}
	return 0, m.sheet.cellError(BadValue, r.line, column, "the diagonal entry is %s and must be 1; "+
		"give correlations, not percentages, or give covariances as market.covariance", written)
}

// symmetrise fills each blank from its mirror image, and checks the pairs that are given twice.
func (m *matrixReader) symmetrise() error {
	for i := range m.values {
		for j := range i {
			v, err := m.reconcile(i, j)
			if err != nil {
				return err
			}
			m.values[i][j] = v
			m.values[j][i] = v
		}
	}
	return nil
}

func (m *matrixReader) reconcile(i, j int) (float64, error) {
	here, mirror := m.values[i][j], m.values[j][i]
	scale := math.Sqrt(m.values[i][i] * m.values[j][j])
	switch {
	case math.IsNaN(here) && math.IsNaN(mirror):
		return 0, m.sheet.errorf(Missing, m.lines[i],
			"column %s: the %s with %s is missing here and on line %d; give one of them",
			quote(m.names[j]), m.noun(), quote(m.names[i]), m.lines[j])
	case math.IsNaN(here):
		return mirror, nil
	case math.IsNaN(mirror):
		return here, nil
	case math.Abs(here-mirror) > correlationTolerance*scale:
		return 0, m.sheet.errorf(BadValue, m.lines[i], "column %s: the matrix is not symmetric: "+
			"the %s with %s is %v here and %v on line %d; make them equal, or leave one blank",
			quote(m.names[j]), m.noun(), quote(m.names[i]), here, mirror, m.lines[j])
	}
	return (here + mirror) / 2, nil
}
