package table

import (
	"cmp"
	"math"
	"slices"
)

// row is one period or scenario of a block.
type row struct {
	stamp int64 // see stampKind; the row's number if undated
	line  int32
	index int32 // its place in the file, and so in values
}

// block holds assets that share their rows: a wide file, or one ticker of a long one.
type block struct {
	file   string
	header int // the header's line
	names  []string
	kind   stampKind
	rows   []row
	values []float64 // stride to a row, in the file's order; NaN where missing
	stride int
	lines  []int // of each asset, if the dates run across
}

func (b *block) at(r row) []float64 {
	start := int(r.index) * b.stride
	return b.values[start : start+b.stride : start+b.stride]
}

// lineOf returns the file's line that holds an asset's value in r.
func (b *block) lineOf(r row, asset int) int {
	if b.lines != nil {
		return b.lines[asset]
	}
	return int(r.line)
}

// errorf places a message at the block's header.
func (b *block) errorf(kind ErrorKind, format string, args ...any) error {
	return newError(kind, b.file, b.header, format, args...)
}

func (b *block) sort() {
	slices.SortFunc(b.rows, func(p, q row) int { return cmp.Or(cmp.Compare(p.stamp, q.stamp), cmp.Compare(p.line, q.line)) })
}

// cellCheck judges a value that has been read from column l.columns[i] of r.
// A missing one is NaN.
type cellCheck func(r record, i int, v float64) error

// readSeries reads the wanted assets in blocks, oldest first, and lists all the file's assets.
func (s *sheet) readSeries(l *layout, want wishes, newCheck func(*layout) (cellCheck, error)) (blocks []*block, have []string, err error) {
	have = l.names
	if err := s.keep(l, want); err != nil || len(l.names) == 0 {
		s.describeSeries(l, nil)
		return nil, have, err
	}
	check, err := newCheck(l)
	if err != nil {
		return nil, nil, err
	}
	var dates []moment
	if l.ticker >= 0 {
		blocks, have, dates, err = s.readLong(l, want, check)
	} else {
		blocks = make([]*block, 1)
		blocks[0], dates, err = s.readBlock(l, func(r record) (bool, error) {
			// Differencing prices leaves an empty first row of returns.
			return l.prices || r.line != l.rows[0].line || !l.isEmpty(r), nil
		}, check)
	}
	for i := 0; i < len(blocks) && err == nil && dates != nil; i++ {
		err = s.stamp(blocks[i], dates, l.date)
	}
	if err == nil {
		s.describeSeries(l, blocks)
	}
	return blocks, have, err
}

func (l *layout) isEmpty(r record) bool {
	return !slices.ContainsFunc(l.columns, func(column int) bool { return !isMissing(r.cells[column]) })
}

// readBlock reads l's columns of the rows that accept admits, in the file's
// order, and returns their dates if they have any.
func (s *sheet) readBlock(l *layout, accept func(record) (bool, error), check cellCheck) (*block, []moment, error) {
	d, err := s.detectDecimal(s.eachRow, l.columns)
	if err != nil {
		return nil, nil, err
	}
	b := &block{file: s.file, header: s.header.line, names: l.names, kind: undated, stride: len(l.columns)}
	b.rows = make([]row, 0, s.rowsAtMost())
	b.values = make([]float64, 0, s.rowsAtMost()*b.stride)
	var dates []string
	if l.date >= 0 {
		dates = make([]string, 0, s.rowsAtMost())
	}
	for i := 0; i < len(l.columns) && s.across != nil; i++ {
		b.lines = append(b.lines, s.across.lines[l.columns[i]])
	}
	last := slices.Max(l.columns)
	summaries := s.watchSummaries(l, b, d)
	err = s.eachRow(func(r record) error {
		if l.date >= 0 && r.cells[l.date] == "" && !slices.ContainsFunc(r.cells, func(cell string) bool { return !isMissing(cell) }) {
			return nil
		}
		if drop, err := summaries.drops(r); drop || err != nil {
			return err
		}
		for _, column := range l.echoes {
			if l.ticker < 0 && column < last && r.cells[column] != r.cells[l.date] && r.cells[column] != "" {
				return s.cellError(r, column, "%s differs from the row's first date, %s; give all assets one column of dates, or each its own file", quote(r.cells[column]), quote(r.cells[l.date]))
			}
		}
		if ok, err := accept(r); !ok {
			return err
		}
		for i, column := range l.columns {
			v, ok := s.parse(r.cells[column], d)
			if shift := l.shift(i); shift != 0 {
				if v, ok = s.value(r.cells[column], d, shift); isGap(v, shift) && !hasPercentSign(r.cells[column]) {
					v = math.NaN()
				}
			}
			if !ok {
				if !isMissing(r.cells[column]) {
					return s.notNumber(r, column, d)
				}
				v = math.NaN()
			}
			if err := check(r, i, v); err != nil {
				return err
			}
			b.values = append(b.values, v)
		}
		if l.date >= 0 {
			if len(r.cells[l.date]) > longestDate {
				return s.notDate(r.line, l.date, r.cells[l.date])
			}
			dates = append(dates, r.cells[l.date])
		}
		b.rows = append(b.rows, row{int64(len(b.rows)), int32(r.line), int32(len(b.rows))})
		return nil
	})
	if l.reversed && l.date < 0 {
		slices.Reverse(b.rows)
		for i := range b.rows {
			b.rows[i].stamp = int64(i)
		}
	}
	if err != nil || len(dates) == 0 {
		return b, nil, err
	}
	moments, err := s.parseDates(dates, b.rows, l.date)
	return b, moments, err
}
