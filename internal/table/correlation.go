package table

import (
	"math"
	"slices"
)

// correlationTolerance forgives a matrix computed in float32 or printed to six
// decimals, and no slip of the hand.
const correlationTolerance = 2e-6

// ReadCorrelation reads a matrix with names along the top and down the first
// column, in any order. One triangle may be blank. The result is symmetric and
// in want's order (the header's if want is nil), and lines[i] is the line of
// want[i]'s row. It need not be positive semidefinite.
func ReadCorrelation(path string, want []string, f Format) (values [][]float64, lines []int, err error) {
	s, err := openSheet(path, f)
	if err != nil {
		return nil, nil, err
	}
	return s.correlation(newWishes(want))
}

func (s *sheet) correlation(want wishes) (values [][]float64, lines []int, err error) {
	at := s.afterTitles()
	if err := s.setHeader(s.head[at], at); err != nil {
		return nil, nil, err
	}
	names, columns, err := s.correlationColumns(want)
	if err != nil {
		return nil, nil, err
	}
	lines, err = s.correlationLines(names)
	if err != nil {
		return nil, nil, err
	}
	rowsAt := map[int][]int{}
	for i, line := range lines {
		rowsAt[line] = append(rowsAt[line], i)
	}
	d, err := s.detectDecimal(s.eachMatrixRow, columns)
	if err != nil {
		return nil, nil, err
	}
	values = make([][]float64, len(names))
	err = s.eachMatrixRow(func(r record) (err error) {
		for _, i := range rowsAt[r.line] {
			if values[i], err = s.correlationRow(r, columns, columns[i], d); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = s.symmetrise(values, names, lines)
	}
	if err != nil {
		return nil, nil, err
	}
	return values, lines, nil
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

// correlationColumns returns the wanted assets, as the file spells them, and their columns.
func (s *sheet) correlationColumns(want wishes) (names []string, columns []int, err error) {
	var have []string
	var all []int
	seen := nameSet{}
	for column := 1; column < len(s.header.cells); column++ {
		if s.header.cells[column] == "" {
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
	}
	return names, columns, nil
}

// correlationLines returns the line of each asset's row.
func (s *sheet) correlationLines(names []string) ([]int, error) {
	var have []string
	seen := nameSet{}
	err := s.eachMatrixRow(func(r record) error {
		name, err := seen.add(s, r, 0)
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

// correlationRow returns NaN for a blank entry.
func (s *sheet) correlationRow(r record, columns []int, diagonal int, d decimal) ([]float64, error) {
	row := make([]float64, len(columns))
	for j, column := range columns {
		cell := r.cell(column)
		v, ok := s.parse(cell, d)
		switch {
		case !ok && !isMissing(cell):
			return nil, s.notNumber(r, column, d)
		case column == diagonal && (!ok || math.Abs(v-1) > correlationTolerance):
			return nil, s.cellError(r, column, "the diagonal entry is %s and must be 1; give correlations, not covariances or percentages", quote(cell))
		case column == diagonal:
			row[j] = 1
		case !ok:
			row[j] = math.NaN()
		case math.Abs(v) > 1+correlationTolerance:
			return nil, s.cellError(r, column, "the correlation with %s is %s, outside [-1, 1]; correct it", quote(r.cells[0]), quote(cell))
		default:
			row[j] = max(-1, min(1, v))
		}
	}
	return row, nil
}

// symmetrise fills each blank from its mirror image, and checks the pairs that are given twice.
func (s *sheet) symmetrise(values [][]float64, names []string, lines []int) error {
	for i := range values {
		for j := range i {
			a, b := values[i][j], values[j][i]
			switch {
			case math.IsNaN(a) && math.IsNaN(b):
				return s.errorf(lines[i], "column %s: the correlation with %s is missing here and on line %d; give one of them", quote(names[j]), quote(names[i]), lines[j])
			case math.IsNaN(a):
				a = b
			case math.IsNaN(b):
			case math.Abs(a-b) > correlationTolerance:
				return s.errorf(lines[i], "column %s: the matrix is not symmetric: the correlation with %s is %v here and %v on line %d; make them equal, or leave one blank", quote(names[j]), quote(names[i]), a, b, lines[j])
			default:
				a = (a + b) / 2
			}
			values[i][j], values[j][i] = a, a
		}
	}
	return nil
}
