package table

// This file reads a frame's rows into a block. A row whose values are all ordinary is copied as numbers, and
// only its other cells are made, for rowRules to judge. Any other row is read as one of a text file is.

import (
	"math"
	"slices"
)

// frameReader feeds a blockReader from a frame.
type frameReader struct {
	in    *blockReader
	frame *frame

	canCopy     bool    // the layout's columns hold numbers that need no scaling
	least, most float64 // the values that no check remarks on
	keys        []int   // the columns that may date, name or label a row, or note a split
	sparse      record  // has cells in those columns alone
	picked      []float64
}

// spareValues returns the memory for a block of most of a frame's columns, or else nil. The block then
// overwrites the rows that have been read, so that a large table is held once.
func (f *frame) spareValues(stride int) []float64 {
	if 2*stride < len(f.columns) || stride > len(f.columns) {
		return nil
	}
	return f.values[:0]
}

func newFrameReader(in *blockReader, f *frame) *frameReader {
	l := in.layout
	r := &frameReader{in: in, frame: f, canCopy: true, least: -1, most: 1}
	if l.prices {
		r.least = math.SmallestNonzeroFloat64
		r.most = math.MaxFloat64
	}
	isValue := make([]bool, len(f.columns))
	for i, column := range l.columns {
		isValue[column] = true
		r.canCopy = r.canCopy && f.columns[column].holdsNumbers() && l.shift(i) == 0
	}
	splits := in.sheet.splitColumn()
	for column := range l.samples {
		if !isValue[column] && (!l.isFree(column) || !f.columns[column].holdsNumbers() || column == splits) {
			r.keys = append(r.keys, column)
		}
	}
	r.sparse.cells = make(cellList, len(f.columns))
	if len(l.columns) < len(f.columns) || !slices.IsSorted(l.columns) {
		r.picked = make([]float64, len(l.columns))
	}
	return r
}

// readAll starts at the first row that is not blank. The first and the last rows are
// read in full, as the rules for empty rows and for summaries look at their values.
func (r *frameReader) readAll() error {
	f, b := r.frame, r.in.block
	first := r.in.layout.rows[0].line - 1
	if first < 0 {
		return r.in.sheet.errorf(Malformed, 0, "the columns' names look like values; name each column after its asset")
	}
	var full record
	rows := f.rows()
	for i := first; i < rows; i++ {
		values := r.valuesOf(i)
		isPlain := i > first && i < rows-summaryLines && r.areOrdinary(values)
		if isPlain && len(r.keys) == 0 { // the rules have nothing to judge
			b.values = append(b.values, values...)
			b.addRow(i + 1)
			continue
		}
		if isPlain && r.readKeys(i) {
			if err := r.copyRow(values); err != nil {
				return err
			}
			continue
		}
		if err := f.read(f.positionOf(i), &full); err != nil {
			return err
		}
		if err := r.in.readRow(full); err != nil {
			return err
		}
	}
	return nil
}

// valuesOf returns the entries that a row has in the layout's columns.
func (r *frameReader) valuesOf(i int) []float64 {
	row := r.frame.row(i)
	if r.picked == nil {
		return row
	}
	for j, column := range r.in.layout.columns {
		r.picked[j] = row[column]
	}
	return r.picked
}

func (r *frameReader) areOrdinary(values []float64) bool {
	l := r.in.layout
	mayHaveGaps := l.isDated() && l.probability == absent
	least, most := r.least, r.most
	for _, v := range values {
		if !(least <= v && v <= most) && !(mayHaveGaps && math.IsNaN(v)) {
			return false
		}
	}
	return r.canCopy && (l.probability == absent || values[len(values)-1] >= 0)
}

// readKeys fills the sparse record from a row, and reports whether the row has any date that it needs.
func (r *frameReader) readKeys(i int) bool {
	row := r.frame.row(i)
	r.sparse.line = i + 1
	r.sparse.after = r.frame.positionOf(i + 1)
	for _, column := range r.keys {
		r.sparse.cells[column] = r.frame.columns[column].cell(row[column])
	}
	l := r.in.layout
	return !l.isDated() || r.sparse.cells[l.date].isFilled()
}

func (r *frameReader) copyRow(values []float64) error {
	leftOut, err := r.in.leavesOut(r.sparse)
	if leftOut || err != nil {
		return err
	}
	r.in.block.values = append(r.in.block.values, values...)
	return r.in.addRow(r.sparse)
}
