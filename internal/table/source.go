package table

import "slices"

// source is where a sheet's cells come from: delimited text, a grid of cells in memory, or a frame of typed columns.
type source interface {
	// read fills r with the row at a position, reusing r's memory. A comment has no cells.
	read(at position, r *record) error
	// skipValues returns the first position from at on whose row is not plainly one of values.
	// It may stop early, and spares a search for the end of a table the cost of reading every cell.
	skipValues(at position) position
	// startsWithQuote reports whether the row at a position has its first cell in quotes, as R writes it.
	startsWithQuote(at position) bool
	// mayHavePercentSigns is false only if no cell has one.
	mayHavePercentSigns() bool
}

// position is the start of a row. The offset means what its source says, and grows with the line.
type position struct{ offset, line int }

// record is one row of a source.
type record struct {
	cells cellList
	line  int
	after position // where the next record starts
}

func (r record) exists() bool { return r.cells != nil }

// clone returns a record that stays valid after the next is read.
func (r record) clone() record {
	r.cells = slices.Clone(r.cells)
	return r
}

// filled counts the cells that are not empty.
func (r record) filled() int { return count(r.cells, cell.isFilled) }

// cell returns an empty cell outside the record, and so for a column that is absent.
func (r record) cell(column int) cell {
	if 0 <= column && column < len(r.cells) {
		return r.cells[column]
	}
	return cell{}
}

// width is the number of cells up to the last that is not empty.
func (r record) width() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1].isEmpty() {
		n--
	}
	return n
}

// firstText returns the first cell that is not empty.
func (r record) firstText() string {
	return r.cell(slices.IndexFunc(r.cells, cell.isFilled)).text
}

// withCorner returns r with an empty cell before the others.
func (r record) withCorner() record {
	r.cells = append(cellList{{}}, r.cells...)
	return r
}

// columnOf returns the values that rows have in a column, less the missing ones.
func columnOf(rows []record, column int) cellList {
	cells := make(cellList, 0, len(rows))
	for _, r := range rows {
		if c := r.cell(column); !c.isMissing() {
			cells = append(cells, c)
		}
	}
	return cells
}

// cursor walks the rows of a source.
type cursor struct {
	source source
	at     position
	end    int    // the offset at which to stop
	record record // valid until the next row is read
	err    error
}

// next moves to the next row that is neither blank nor a comment.
func (c *cursor) next() bool {
	for c.err == nil && c.at.offset < c.end {
		c.err = c.source.read(c.at, &c.record)
		c.at = c.record.after
		if c.err == nil && c.record.width() > 0 {
			return true
		}
	}
	return false
}

const (
	// headRecords is how much of a file decides its delimiter and layout: more
	// than any export's preamble.
	headRecords = 60
	// headBytes cuts that sample short in a very wide or nearly blank file,
	// while leaving room for a header and a row of the greatest length.
	headBytes = 2 * maxRowBytes
)

// sample returns the first records between two positions. With an error it returns those before the fault.
func sample(from source, start, end position) ([]record, error) {
	var head []record
	in := cursor{source: from, at: start, end: min(end.offset, start.offset+headBytes)}
	for len(head) < headRecords && in.next() {
		head = append(head, in.record.clone())
	}
	return head, in.err
}

// rowWalk visits some rows in order, and stops at the first error.
type rowWalk func(visit func(record) error) error

// eachOf visits records that are already in memory.
func eachOf(records []record) rowWalk {
	return func(visit func(record) error) error {
		for _, r := range records {
			if err := visit(r); err != nil {
				return err
			}
		}
		return nil
	}
}
