package table

import (
	"cmp"
	"slices"
	"strings"
)

const (
	// mostHeaderRows is more than a vendor stacks above its columns: name, code, field, currency and so on.
	mostHeaderRows = 8
	// shortestTable is how many dated rows make a table of what might be titles.
	shortestTable = 3
)

// header is the rows that name a table's columns.
type header struct {
	names     record
	fields    record // such as Open and Close, if they have a row beside that of the names
	from, top int    // the indices in head of its first row, and of the first row of values
	dated     bool
}

// afterTitles returns the index in head of the first record that is not a
// title, which is one that fills at most half of the table's columns.
func (s *sheet) afterTitles() int {
	most, seen, numbers := 0, 0, false
	for _, r := range s.head {
		if seen = max(seen, r.filled()); slices.ContainsFunc(r.cells, isDecimal) {
			most, numbers = seen, true // notes below the last number have no say
		}
	}
	if !numbers {
		most = seen
	}
	return slices.IndexFunc(s.head, func(r record) bool {
		return 2*r.filled() > most || r.cells[0] == "" && r.filled()+1 == most
	})
}

// listHeader is the first row with a word for names or weights, or else the first after the titles.
func (s *sheet) listHeader() header {
	at := s.afterTitles()
	at += max(0, slices.IndexFunc(s.head[at:], func(r record) bool { return r.find(nameWords+" "+weightWords) >= 0 }))
	return header{names: s.head[at], from: at, top: at + 1}
}

// seriesHeader looks upward from the first dated row, or else downward from the titles.
func (s *sheet) seriesHeader() header {
	at := s.afterTitles()
	h := header{from: at, top: at + 1}
	if top, column := s.firstDated(at); top > 0 {
		h = header{from: top - 1, top: top, dated: true}
		if names := &s.head[top-1]; s.delimiter == ' ' && column == 0 && len(names.cells)+1 == len(s.head[top].cells) && !isWord(names.cells[0], dateWords) {
			names.cells = append([]string{""}, names.cells...) // spaces cannot show an empty corner
		}
		// Rows of one header are adjacent, and span most of the columns.
		for h.from > max(0, top-mostHeaderRows) {
			above := s.head[h.from-1]
			if above.after.line < s.head[h.from].line && s.head[h.from].filled() > 1 && !isFieldRow(s.head[h.from]) || above.width() < 2 || slices.ContainsFunc(above.cells, isValue) {
				break
			}
			h.from--
		}
		h.choose(s.head, column)
	} else if at+1 < len(s.head) && (isFieldPair(s.head[at], s.head[at+1]) || isFieldPair(s.head[at+1], s.head[at])) {
		h.top++
		h.choose(s.head, 0)
	} else {
		h.names = s.head[at]
	}
	return h
}

// firstDated returns the index in head of the first row of numbers that has a date below a row of names, and the date's column.
func (s *sheet) firstDated(afterTitles int) (top, column int) {
	for top = 1; top < len(s.head); top++ {
		above, rows := s.head[top-1], s.head[top:]
		if slices.ContainsFunc(above.cells, isValue) {
			continue
		}
		dated := isDateOrPeriod
		if column = slices.IndexFunc(rows[0].cells, dated); column < 0 && !slices.ContainsFunc(above.cells, isNumber) {
			column, dated = 0, func(cell string) bool { _, ok := parseNumericDate(cell); return ok }
		}
		run, numbers := 0, false
		for ; column >= 0 && run < len(rows) && dated(rows[run].cell(column)); run++ {
			numbers = numbers || slices.ContainsFunc(rows[run].cells[column+1:], isNumber) || slices.ContainsFunc(rows[run].cells[:column], isNumber)
		}
		if numbers && (run >= shortestTable || top > afterTitles && (run > 1 || isWord(above.cell(column), dateWords))) {
			return top, column
		}
	}
	return 0, 0
}

// choose picks the names and the fields among the header's rows. corner is the column of the dates.
func (h *header) choose(head []record, corner int) {
	rows, width := head[h.from:h.top], 0
	for _, r := range rows {
		if isFieldRow(r) && (h.fields.cells == nil || isWord(r.cell(corner), dateWords)) {
			h.fields = r
		}
		if h.top == len(head) || r.width() <= len(head[h.top].cells) { // a title may be wider than the table
			width = max(width, r.width())
		}
	}
	if h.fields.cells != nil && h.fields.width() < width {
		h.fields = h.fields.spread(corner, width)
	}
	best, at := -1, len(rows)-1
	for i, r := range rows {
		names := slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return cell == "" })
		slices.Sort(names)
		rank := 0
		switch label := r.cell(corner); {
		case h.fields.cells != nil && !isFieldPair(h.fields, r), h.fields.cells == nil && (r.width() != width || 2*len(names) < width):
			continue
		case h.fields.cells == nil && len(slices.Compact(names)) < len(names):
		case isWord(label, dateWords):
			rank = 4
		case isWord(label, tickerWords):
			rank = 3
		case label == "":
			rank = 2
		default:
			rank = 1
		}
		if rank > best {
			best, at = rank, i
		}
	}
	if h.names = rows[at]; best < 0 && h.fields.cells != nil {
		h.names, h.fields = h.fields, record{}
	}
	h.names.cells = slices.Clone(h.names.cells)
	for i, r := range rows {
		if i > at && slices.ContainsFunc(r.cells, isNumber) { // not a description, so a row to read or refuse
			h.top = h.from + i
			break
		}
		if label := r.cell(corner); corner < len(h.names.cells) && isWord(label, dateWords) {
			h.names.cells[corner] = label
		}
	}
	if h.fields.cells != nil {
		h.names = h.names.spread(corner, h.fields.width())
	}
}

// spread repeats each cell after the corner over the empty ones that follow it, as merged cells leave them.
func (r record) spread(corner, width int) record {
	r.cells = append(slices.Clone(r.cells), make([]string, max(0, width-len(r.cells)))...)
	for column := corner + 2; column < width; column++ {
		r.cells[column] = cmp.Or(r.cells[column], r.cells[column-1])
	}
	return r
}

// setSeriesHeader ends the first three stages for prices or returns.
func (s *sheet) setSeriesHeader(want wishes) (header, error) {
	if err := s.frame(true); err != nil {
		return header{}, err
	}
	h := s.seriesHeader()
	if turned, err := s.orient(h, want); err != nil {
		return h, err
	} else if turned {
		h = header{names: s.head[0], top: 1, dated: true}
	}
	if i := slices.IndexFunc(h.names.cells, isValue); i >= 0 {
		return h, s.errorf(h.names.line, "%s stands where a column's name should; add a header row with as many names as the rows have cells, or set tables.delimiter", quote(h.names.cells[i]))
	}
	if h.top == len(s.head) {
		return h, s.errorf(h.names.line, "there are no rows below the header")
	}
	return h, s.setHeader(h.names, h.top-1, h.fields.line)
}

func isValue(cell string) bool { return isDecimal(cell) || isDate(cell) }

// isFieldRow reports whether r is mostly words such as Open and Close.
func isFieldRow(r record) bool {
	return r.find(priceWords) >= 0 && 2*count(r.cells, isField) >= r.filled()
}

func isField(cell string) bool {
	return isWord(strings.TrimPrefix(word(cell), "px"), priceWords+" "+barWords)
}

// isFieldPair reports whether names says whose the fields are, as in the two header rows of yfinance or Bloomberg.
func isFieldPair(fields, names record) bool {
	if !isFieldRow(fields) || isFieldRow(names) || names.width() > fields.width() || slices.ContainsFunc(names.cells, isValue) {
		return false
	}
	best := fields.find(priceWords)
	assets := count(fields.cells, func(cell string) bool { return cell == fields.cells[best] })
	if assets > 1 && !isInteger(names.cells[0]) && names.filled() >= assets {
		return true
	}
	return names.width() == fields.width() && names.filled() >= names.width()-1 &&
		(names.find(tickerWords) >= 0 || names.cells[0] == "" || isWord(names.cells[0], dateWords))
}
