package table

// skipBlankRows leaves out a row of a dated table that has no date, and nothing else but marks for missing values.
func skipBlankRows(in *blockReader) rowTest {
	l := in.layout
	if !l.isDated() {
		return nil
	}
	return func(r record) (bool, error) {
		return r.cells[l.date].isEmpty() && r.cells.all(cell.isMissing), nil
	}
}

// skipEmptyFirstRow leaves out a first row of returns that has no values, which is what differencing prices leaves.
func skipEmptyFirstRow(in *blockReader) rowTest {
	l := in.layout
	if l.prices || l.isLong() {
		return nil
	}
	first := l.rows[0]
	for _, column := range l.columns {
		if !first.cell(column).isMissing() {
			return nil
		}
	}
	return func(r record) (bool, error) { return r.line == first.line, nil }
}
