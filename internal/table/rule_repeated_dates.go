package table

import "slices"

// takeRepeatedDates takes a column of dates that stands before a further asset, as where each
// asset was pasted with its own.
func takeRepeatedDates(_ *sheet, l *layout, c candidate) (bool, error) {
	first := l.rows[0]
	betweenAssets := l.isDated() && l.date < c.column-1 && first.cell(c.column+1).isNumber()
	if !betweenAssets {
		return false, nil
	}
	sameHeader := c.header.isFilled() && c.header.text == l.headerOf(l.date).text
	// If the assets are listed, other dates may be an unused column, such as the day of a payment.
	likeDates := c.cells[0].isDate() && (l.want.isAll() || c.cells[0].text == first.cell(l.date).text)
	if !sameHeader && !likeDates {
		return false, nil
	}
	l.repeatedDates = append(l.repeatedDates, c.column)
	return true, nil
}

// checkRepeatedDates refuses a row in which an asset that is read has another date than the first.
func checkRepeatedDates(in *blockReader) rowTest {
	l := in.layout
	if len(l.repeatedDates) == 0 || l.isLong() {
		return nil
	}
	lastRead := slices.Max(l.columns)
	return func(r record) (bool, error) {
		date := r.cells[l.date]
		for _, column := range l.repeatedDates {
			other := r.cells[column]
			if column < lastRead && other.isFilled() && other.text != date.text {
				return false, in.sheet.cellError(BadValue, r.line, column,
					"%s differs from the row's first date, %s; give all assets one column of dates, or each its own file",
					other.quoted(), date.quoted())
			}
		}
		return false, nil
	}
}
