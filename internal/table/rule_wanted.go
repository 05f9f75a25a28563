package table

import "slices"

// keepWanted narrows l to the wanted assets, whose names must then be distinct, and notes the
// columns that are not read. A long table keeps its one column: skipUnwantedAssets narrows its rows.
func keepWanted(s *sheet, l *layout) error {
	columns := l.columns
	l.offered = l.names
	l.names, l.columns = nil, nil
	seen := map[string]int{}
	for i, name := range l.offered {
		if !l.want.covers(name) && !l.isLong() {
			continue
		}
		if other, ok := seen[name]; ok {
			return s.duplicateHeader(other, columns[i], name)
		}
		seen[name] = columns[i]
		l.addAsset(name, columns[i])
	}
	if guessed := slices.IndexFunc(l.names, s.isGuessed); guessed >= 0 && !l.isLong() {
		s.warnOfEncoding(s.header.line, l.names[guessed])
	}
	s.leaveOutAll("column", s.unreadColumns(l))
	return nil
}

func (s *sheet) duplicateHeader(first, second int, name string) error {
	return s.errorf(Duplicate, s.header.line,
		"duplicate header: columns %d and %d are both %s; rename or remove one", first+1, second+1, quote(name))
}

// unreadColumns names the columns that hold something and are not read.
func (s *sheet) unreadColumns(l *layout) []string {
	read := map[int]bool{}
	for _, column := range slices.Concat(l.placing(), l.columns) {
		read[column] = true
	}
	var unread []string
	for column, cells := range l.samples {
		if !read[column] && (l.headerOf(column).isFilled() || len(cells) > 0) {
			unread = append(unread, s.columnName(column))
		}
	}
	return unread
}
