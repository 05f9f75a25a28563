package table

import "strings"

// takePrefixed recognises headers that join a name and a field, such as A.Close or Open_B.
func takePrefixed(s *sheet, l *layout) (bool, error) {
	if !l.prices || s.across != nil {
		return false, nil
	}
	split, found := splitHeaders(l)
	if !found {
		return false, nil
	}
	if err := s.takeBestFields(l, split.names, split.fields); err != nil {
		return false, err
	}
	for _, column := range l.numeric() {
		header := l.headerOf(column).text
		if split.priced[split.names[column]] || split.priced[beforeLastPart(header)] {
			continue // another field of an asset that has its price
		}
		if l.want.isAll() {
			return false, s.cellError(Ambiguous, s.header.line, column,
				"this may be an asset, or something computed from the bars beside it; list the assets in the problem file")
		}
		l.addAsset(cleanName(header), column)
	}
	return l.columns != nil, nil
}

// prefixedHeaders is a header parted into names and fields, by column. Both are "" for a header that is not of that form.
type prefixedHeaders struct {
	names, fields []string
	priced        map[string]bool // the names that have a price among their fields
}

// splitHeaders finds prefixed headers if some name with a price has a second field or is
// wanted. It finds none if one of them is wanted whole, as a ticker such as ABC.OPEN would be.
func splitHeaders(l *layout) (split prefixedHeaders, found bool) {
	width := len(l.samples)
	split = prefixedHeaders{make([]string, width), make([]string, width), map[string]bool{}}
	fields := map[string]int{}
	for column := range width {
		name, field := splitField(l.headerOf(column).text)
		if name == "" || !l.isFree(column) {
			continue
		}
		if l.isWanted(column) {
			return split, false
		}
		split.names[column] = name
		split.fields[column] = field
		fields[name]++
		if isWord(field, priceWords) {
			split.priced[name] = true
		}
		if split.priced[name] && (fields[name] > 1 || l.want.has(cleanName(name))) {
			found = true
		}
	}
	return split, found
}

// splitField parts a header at the separator that leaves the longest field on one side.
func splitField(header string) (name, field string) {
	const separators = " ._-:|/,()[]'"
	const longestField = 24 // bytes, more than "('Adjusted Close', "
	if !strings.ContainsAny(header, separators) || isField(header) {
		return "", ""
	}
	try := func(rest, side string) {
		if len(side) <= longestField && len(word(side)) > len(word(field)) && isField(side) {
			name = strings.Trim(rest, separators)
			field = strings.Trim(side, separators)
		}
	}
	for at := range len(header) {
		if strings.IndexByte(separators, header[at]) >= 0 {
			try(header[:at], header[at:])
			try(header[at:], header[:at])
		}
	}
	return name, field
}

// beforeLastPart returns the A of A.Turnover, or "".
func beforeLastPart(header string) string {
	return header[:max(0, strings.LastIndexAny(header, "._ "))]
}
