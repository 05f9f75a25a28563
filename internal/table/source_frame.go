package table

// This file holds a table whose columns have types: a Parquet file, a .npy array or an inline matrix.
// Its values are one matrix of float64. A cell's text is made only when its row is read as a record,
// and block_frame.go spares most rows of a history that cost.

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// columnType says what the entries of a frame's column stand for. In all of them NaN is a missing value.
type columnType uint8

const (
	numberColumn  columnType = iota
	float32Column            // numbers that messages show with the digits of a float32
	timeColumn               // microseconds since 1970
	textColumn               // indices into the column's texts
	clockColumn              // microseconds since midnight
)

// frameColumn describes one column of a frame.
type frameColumn struct {
	holds columnType
	texts []string
	zone  *time.Location // of dates that are instants; nil for those that are read off a clock
}

// frame is a source of typed columns. The offset of a position counts rows, those of the header first.
// A row of values has its own number for a line, from 1, so the header ends on line 0.
type frame struct {
	header  []cellList
	columns []frameColumn
	values  []float64 // row after row
	// declared is set if the caller has named every column, so that nothing is left to guess.
	declared bool
}

// checkFrameSize refuses a frame before memory is set aside for it.
func checkFrameSize(path string, rows, columns int64) error {
	switch {
	case rows <= 0 || columns <= 0:
		return newError(Malformed, path, 0, "the table is empty")
	case columns > maxColumns:
		return newError(TooLarge, path, 0, "the table has more than the limit of %d columns", maxColumns)
	case rows > maxLines:
		return newError(TooLarge, path, 0, "the table has more than the limit of %d rows", maxLines)
	case rows*columns > maxCells:
		return tooManyCells(path, maxCells)
	}
	return nil
}

// setFrame makes f the source.
func (s *sheet) setFrame(f *frame) {
	s.source = f
	s.frame = f
	s.start = position{0, 1 - len(f.header)}
	s.end = f.positionOf(f.rows())
	s.size = f.textSize()
	s.delimiter = ','
}

func (f *frame) rows() int { return len(f.values) / len(f.columns) }

func (f *frame) row(i int) []float64 { return f.values[i*len(f.columns):][:len(f.columns)] }

// positionOf returns the start of a row of values, counted from 0.
func (f *frame) positionOf(row int) position { return position{len(f.header) + row, row + 1} }

func (f *frame) textSize() (bytes int) {
	for _, c := range f.columns {
		for _, text := range c.texts {
			bytes += len(text)
		}
	}
	return bytes
}

func (f *frame) read(at position, r *record) error {
	r.line = at.line
	r.after = position{at.offset + 1, at.line + 1}
	r.cells = r.cells[:0]
	if at.offset < len(f.header) {
		r.cells = append(r.cells, f.header[at.offset]...)
		return nil
	}
	for column, v := range f.row(at.offset - len(f.header)) {
		r.cells = append(r.cells, f.columns[column].cell(v))
	}
	return nil
}

// skipValues skips every row: a frame has no notes, and no second table.
func (f *frame) skipValues(position) position { return f.positionOf(f.rows()) }

func (f *frame) startsWithQuote(position) bool { return false }

func (f *frame) mayHavePercentSigns() bool {
	return slices.ContainsFunc(f.columns, func(c frameColumn) bool { return slices.ContainsFunc(c.texts, hasPercentSign) })
}

// hasText reports whether any of some columns holds text.
func (f *frame) hasText(columns []int) bool {
	return slices.ContainsFunc(columns, func(column int) bool {
		return column != absent && f.columns[column].holds == textColumn
	})
}

func (c *frameColumn) holdsNumbers() bool { return c.holds == numberColumn || c.holds == float32Column }

func (c *frameColumn) cell(v float64) cell {
	switch {
	case math.IsNaN(v):
		return cell{}
	case c.holds == textColumn:
		return cell{text: c.texts[int(v)]}
	case c.holds == timeColumn && c.zone != nil:
		return storedInstant(time.UnixMicro(int64(v)).In(c.zone))
	case c.holds == timeColumn:
		return storedDate(time.UnixMicro(int64(v)).UTC())
	case c.holds == clockColumn:
		return storedClock(int64(v))
	case c.holds == float32Column:
		return storedNumber(v, 32)
	}
	return storedNumber(v, 64)
}

// storedNumber returns the cell for a float of so many bits. An infinity is text, and no number.
func storedNumber(v float64, bits int) cell {
	const leastPlain, mostPlain = 1e-9, 1e21 // beyond these, the digits would be mostly zeros
	if math.IsInf(v, 0) {
		return cell{text: strconv.FormatFloat(v, 'g', -1, bits)}
	}
	notation := byte('f')
	if size := math.Abs(v); size != 0 && (size < leastPlain || size > mostPlain) {
		notation = 'e'
	}
	return cell{text: strconv.FormatFloat(v, notation, -1, bits), number: v, kind: numberCell}
}

// storedDate returns the cell for the time on a clock, given as if in UTC. One far from our time is text, and no date.
func storedDate(at time.Time) cell {
	if year := at.Year(); year < earliestYear || year > latestYear {
		return cell{text: at.Format(time.DateOnly)}
	}
	local := at.UnixMicro()
	if timeOfDay(local) == 0 {
		return cell{text: formatDay(local), number: float64(local), kind: dateCell}
	}
	return cell{text: formatTime(local, ' ', ""), number: float64(local), kind: dateCell}
}

// storedClock returns the cell for the microseconds since midnight. A span that no day has room for is text, and no time.
func storedClock(since int64) cell {
	if since < 0 || since >= day {
		return cell{text: (time.Duration(since) * time.Microsecond).String()}
	}
	return cell{text: time.UnixMicro(since).UTC().Format("15:04:05.999999")}
}

// storedInstant returns the cell for a time in a zone. Its text is the time on that zone's clock.
func storedInstant(at time.Time) cell {
	_, offset := at.Zone()
	c := storedDate(at.UTC().Add(time.Duration(offset) * time.Second))
	c.zoned = true
	c.offset = int32(offset)
	return c
}
