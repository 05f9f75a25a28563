package table

import (
	"fmt"
	"math"
	"slices"
)

// correlationTolerance forgives a matrix computed in float32 or printed to six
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

func (s *sheet) matrix(want wishes, correlations bool) (*Matrix, error) {
	if err := s.frame(false); err != nil {
		return nil, err
	}
	at := s.afterTitles()
	if err := s.setHeader(s.head[at], at); err != nil {
		return nil, err
	}
	label := 0 // the column of the rows' names
	if first := s.head[min(at+1, len(s.head)-1)]; isNumber(first.cells[0]) && s.header.cells[0] != "" && !isNumber(first.cells[first.width()-1]) {
		label = first.width() - 1
		s.header.cells = append(slices.Clone(s.header.cells[:min(label, len(s.header.cells))]), "name")
	}
	names, columns, err := s.matrixColumns(want, label)
	if err != nil {
		return nil, err
	}
	m := &Matrix{Names: names, Values: make([][]float64, len(names))}
	if m.Lines, err = s.matrixLines(names, label); err != nil {
		return nil, err
	}
	rowsAt := map[int][]int{}
	for i, line := range m.Lines {
		rowsAt[line] = append(rowsAt[line], i)
	}
	d, err := s.detectDecimal(s.eachMatrixRow, columns)
	if err != nil {
		return nil, err
	}
	err = s.eachMatrixRow(func(r record) (err error) {
		for _, i := range rowsAt[r.line] {
			if m.Values[i], err = s.matrixRow(r, names[i], columns, columns[i], d, correlations); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = s.symmetrise(m, correlations)
	}
	if m.Reading = s.describeList("covariances", fmt.Sprint("a matrix, with names along the top and in column ", label+1), names); correlations {
		m.Reading.Holds = "correlations"
	}
	if want.names != nil {
		m.Names = want.names
	}
	return m, err
}

// eachMatrixRow is eachRow for a table whose rows may stop at the diagonal.
func (s *sheet) eachMatrixRow(visit func(record) error) error {
	in, width := s.scanner(s.delimiter, s.body), s.header.width()
	for in.scan() {
		if in.record.width() > width {
			return s.misaligned(in.record, 0)
		}
		if err := visit(in.record); err != nil {
			return err
		}
	}
	return in.err
}

// matrixColumns returns the wanted assets, as the file spells them, and their columns.
func (s *sheet) matrixColumns(want wishes, label int) (names []string, columns []int, err error) {
	var have []string
	var all []int
	seen := nameSet{}
	for column, cell := range s.header.cells {
		if cell == "" || column == label {
			continue
		}
		name, err := seen.add(s, s.header, column)
		if err != nil {
			return nil, nil, err
		}
		have, all = append(have, name), append(all, column)
	}
	if len(have) == 0 || slices.ContainsFunc(have, isDecimal) {
		return nil, nil, s.errorf(s.header.line, "the matrix has no labels; put the assets' names along the top and down the first column")
	}
	at, missing := want.locate(have)
	if at == nil && cleanName(s.header.cells[0]) == missing {
		return nil, nil, s.errorf(s.header.line, "%s heads the column of row names; start the header with an empty cell, and each row with its asset's name", quote(missing))
	}
	if at == nil {
		return nil, nil, s.errorf(s.header.line, "no column for asset %s%s", quote(missing), alternatives(missing, have))
	}
	for _, i := range at {
		names, columns = append(names, have[i]), append(columns, all[i])
		have[i] = ""
	}
	var unread []string
	for _, name := range have {
		if name != "" {
			unread = append(unread, quote(name))
		}
	}
	s.leaveOutAll("asset", unread)
	return names, columns, nil
}

// matrixLines returns the line of each asset's row.
func (s *sheet) matrixLines(names []string, label int) ([]int, error) {
	var have []string
	seen := nameSet{}
	err := s.eachMatrixRow(func(r record) error {
		name, err := seen.add(s, r, label)
		have = append(have, name)
		return err
	})
	if err != nil || len(names) == 0 {
		return nil, err
	}
	at, missing := newWishes(names).locate(have)
	if at == nil {
		return nil, s.errorf(s.header.line, "asset %s has a column, but no row starts with its name%s", quote(missing), alternatives(missing, have))
	}
	lines := make([]int, len(at))
	for i := range at {
		lines[i] = seen[have[at[i]]]
	}
	return lines, nil
}

// matrixRow returns NaN for a blank entry.
func (s *sheet) matrixRow(r record, name string, columns []int, diagonal int, d decimal, correlations bool) ([]float64, error) {
	row := make([]float64, len(columns))
	for j, column := range columns {
		cell := r.cell(column)
		v, ok := s.parse(cell, d)
		switch {
		case !ok && !isMissing(cell):
			return nil, s.notNumber(r, column, d)
		case !correlations && column == diagonal && (!ok || v < 0):
			return nil, s.cellError(r, column, "the variance is %s and must be 0 or more", quote(cell))
		case !correlations && ok:
			row[j] = v
		case column == diagonal && (!ok || math.Abs(v-1) > correlationTolerance):
			return nil, s.cellError(r, column, "the diagonal entry is %s and must be 1; give correlations, not percentages, or give covariances as market.covariance", quote(cell))
		case column == diagonal:
			row[j] = 1
		case !ok:
			row[j] = math.NaN()
		case math.Abs(v) > 1+correlationTolerance:
			return nil, s.cellError(r, column, "the correlation with %s is %s, outside [-1, 1]; correct it", quote(name), quote(cell))
		default:
			row[j] = max(-1, min(1, v))
		}
	}
	return row, nil
}

// symmetrise fills each blank from its mirror image, and checks the pairs that are given twice.
func (s *sheet) symmetrise(m *Matrix, correlations bool) error {
	values, names, lines, noun := m.Values, m.Names, m.Lines, "covariance"
	if correlations {
		noun = "correlation"
	}
	for i := range values {
		for j := range i {
			a, b := values[i][j], values[j][i]
			switch {
			case math.IsNaN(a) && math.IsNaN(b):
				return s.errorf(lines[i], "column %s: the %s with %s is missing here and on line %d; give one of them", quote(names[j]), noun, quote(names[i]), lines[j])
			case math.IsNaN(a):
				a = b
			case math.IsNaN(b):
			case math.Abs(a-b) > correlationTolerance*math.Sqrt(values[i][i]*values[j][j]):
				return s.errorf(lines[i], "column %s: the matrix is not symmetric: the %s with %s is %v here and %v on line %d; make them equal, or leave one blank", quote(names[j]), noun, quote(names[i]), a, b, lines[j])
			default:
				a = (a + b) / 2
			}
			values[i][j], values[j][i] = a, a
		}
	}
	return nil
}
