package table

// lacksCorner reports whether the first record is a header without the cell that R leaves out above
// its row names. A stray delimiter also makes rows too long, so the first column must look like row names.
// quoted says whether the header's first cell is in quotes.
func lacksCorner(head []record, quoted bool, delimiter byte) bool {
	header, rows := head[0], head[1:]
	if header.cells.some(cell.isValue) {
		return false
	}
	for _, r := range rows {
		if r.width() != len(header.cells)+1 {
			return false
		}
	}
	first := columnOf(rows, 0)
	if len(first) == 0 {
		return false
	}
	hasOwnHeader := header.cells[0].is(dateWords + " " + labelWords + " " + longWords)
	areNames := !first.some(cell.isNumber) && !hasOwnHeader
	writtenByR := quoted || delimiter == ' ' || delimiter == '\t' && first[0].isDate()
	return (areNames || isCounter(first)) && writtenByR
}
