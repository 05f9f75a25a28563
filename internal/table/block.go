package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/hugepages"
)

// row is one period or scenario of a block.
type row struct {
	stamp int64 // see stampKind; the row's number if undated
	line  int32
	index int32 // its place in the file, and so in values
}

// block holds assets that share their rows: a wide file, or one ticker of a long one.
type block struct {
	file     string
	header   int // the header's line
	names    []string
	kind     stampKind
	rows     []row
	values   []float64 // stride to a row, in the file's order; NaN where missing
	stride   int
	lines    []int             // of each asset, if the dates run across
	splits   map[int32]float64 // the ratios that a column of splits gives, by line
	adjusted bool              // for splits, by its header's word
}

func (b *block) at(r row) []float64 {
	start := int(r.index) * b.stride
	return b.values[start : start+b.stride : start+b.stride]
}

func (b *block) addRow(line int) {
	index := len(b.rows)
	b.rows = append(b.rows, row{stamp: int64(index), line: int32(line), index: int32(index)})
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
	slices.SortFunc(b.rows, func(p, q row) int {
		return cmp.Or(cmp.Compare(p.stamp, q.stamp), cmp.Compare(p.line, q.line))
	})
}

// reverse turns the order of rows that have no dates.
func (b *block) reverse() {
	slices.Reverse(b.rows)
	for i := range b.rows {
		b.rows[i].stamp = int64(i)
	}
}

// rowTest says whether a row of a history is left out, or refuses it.
type rowTest func(r record) (leftOut bool, err error)

// cellCheck judges a value that has been read from column layout.columns[i] of r. A missing one is NaN.
type cellCheck func(r *record, i int, v float64) error

// blockReader reads the layout's columns of a sheet into one block, in the file's order.
type blockReader struct {
	sheet   *sheet
	layout  *layout
	decimal decimal
	check   cellCheck
	tests   []rowTest
	long    *longAssets // nil unless the table is long

	current  record
	block    *block
	dates    cellList // of the block's rows, if the table is dated
	times    []moment // of day, likewise, if they have a column
	hasHalts bool
}

// readSeries reads the wanted assets in blocks, oldest first, and lists all the file's assets.
func (s *sheet) readSeries(l *layout, check cellCheck) (blocks []*block, offered []string, err error) {
	if len(l.names) == 0 {
		s.describeSeries(l, nil)
		return nil, l.offered, nil
	}
	in, err := newBlockReader(s, l, check)
	if err != nil {
		return nil, nil, err
	}
	dates, err := in.readAll()
	if err != nil {
		return nil, nil, err
	}
	blocks = []*block{in.block}
	offered = l.offered
	if l.isLong() {
		offered = in.long.names
		blocks, err = in.long.divide(in.block)
		if err != nil {
			return nil, nil, err
		}
	}
	if dates != nil {
		for _, b := range blocks {
			if err := s.stamp(b, dates, l.date); err != nil {
				return nil, nil, err
			}
		}
	}
	s.describeSeries(l, blocks)
	return blocks, offered, nil
}

func newBlockReader(s *sheet, l *layout, check cellCheck) (*blockReader, error) {
	d, err := s.detectDecimal(s.eachRow, l.columns)
	if err != nil {
		return nil, err
	}
	b := &block{file: s.file, header: s.header.line, names: l.names, kind: undated, stride: len(l.columns), adjusted: l.adjusted}
	b.rows = hugepages.Make[row](s.rowsAtMost())[:0]
	if s.frame != nil {
		b.values = s.frame.spareValues(b.stride)
	}
	if b.values == nil {
		b.values = make([]float64, 0, s.rowsAtMost()*b.stride)
	}
	if s.across != nil {
		for _, column := range l.columns {
			b.lines = append(b.lines, s.across.lines[column])
		}
	}
	in := &blockReader{sheet: s, layout: l, decimal: d, check: check, block: b}
	if l.isDated() {
		in.dates = hugepages.Make[cell](s.rowsAtMost())[:0]
	}
	if l.isLong() {
		in.long = newLongAssets(s, l)
	}
	for _, rule := range rowRules {
		if test := rule(in); test != nil {
			in.tests = append(in.tests, test)
		}
	}
	return in, nil
}

// readAll fills the block, and returns the dates of its rows if they have any.
func (in *blockReader) readAll() ([]moment, error) {
	if err := in.readRows(); err != nil {
		return nil, err
	}
	if in.layout.reversed && !in.layout.isDated() && in.layout.scenario == absent {
		in.block.reverse()
	}
	if len(in.dates) == 0 {
		return nil, nil
	}
	lineOf := func(i int) int { return int(in.block.rows[i].line) }
	dates, err := in.sheet.parseDates(dateColumn{cells: in.dates, column: in.layout.date, lineOf: lineOf})
	if err != nil {
		return nil, err
	}
	for i, clock := range in.times {
		dates[i] = dates[i].at(clock)
	}
	return dates, nil
}

func (in *blockReader) readRows() error {
	if f := in.sheet.frame; f != nil {
		return newFrameReader(in, f).readAll()
	}
	return in.sheet.eachRow(in.readRow)
}

func (in *blockReader) readRow(r record) error {
	leftOut, err := in.leavesOut(r)
	if leftOut || err != nil {
		return err
	}
	in.current = r
	if err := in.readValues(&in.current); err != nil {
		return err
	}
	return in.addRow(r)
}

func (in *blockReader) leavesOut(r record) (bool, error) {
	for _, test := range in.tests {
		leftOut, err := test(r)
		if leftOut || err != nil {
			return leftOut, err
		}
	}
	return false, nil
}

// addRow gives the block the row whose values it has just gained.
func (in *blockReader) addRow(r record) error {
	if err := in.readDate(r); err != nil {
		return err
	}
	in.block.addRow(r.line)
	return nil
}

// readDate keeps a row's date and its time of day, if it has them.
func (in *blockReader) readDate(r record) error {
	l := in.layout
	if !l.isDated() {
		return nil
	}
	date := r.cells[l.date]
	if len(date.text) > longestDate {
		return in.sheet.notDate(r.line, l.date, date)
	}
	in.dates = append(in.dates, date)
	if l.time == absent {
		return nil
	}
	clock, err := in.sheet.readTime(l, r)
	in.times = append(in.times, clock)
	return err
}

func (in *blockReader) readValues(r *record) error {
	values := in.block.values
	for i, column := range in.layout.columns {
		c := &r.cells[column]
		v, ok := in.value(c, in.layout.shift(i))
		if !ok {
			if !c.isMissing() {
				return in.sheet.notNumber(*r, column, in.decimal)
			}
			v = math.NaN()
		}
		if v == 0 && in.isHalt(r, i) {
			v = math.NaN()
		}
		if err := in.check(r, i, v); err != nil {
			return err
		}
		values = append(values, v)
	}
	in.block.values = values
	return nil
}

// value returns the number in c as a fraction, or NaN for a number that marks a gap.
func (in *blockReader) value(c *cell, shift int) (float64, bool) {
	if shift == 0 && c.kind == textCell && !in.decimal.refusesPoints { // the usual case, for speed
		return parseNumber(c.text, in.decimal.mark)
	}
	v, ok := in.decimal.scaled(*c, shift)
	if isGapMark(v, shift) && !c.hasPercentSign() {
		return math.NaN(), ok
	}
	return v, ok
}
