package table

import (
	"bytes"
	"math"
	"slices"
)

const (
	weightWords = "weight weights weightpct weightpercent weightinpercent allocation allocationpct gewicht gewichtung poids peso " + shareWords
	// shareWords head a broker's percentages, with or without the sign before them.
	shareWords = "percentofaccount percentofportfolio ofaccount ofacct ofportfolio ofnetassets"
	// pairWords may head the weights only where there is no other column of numbers.
	pairWords = "w x fraction share percent pct"
	// leastGrossPercent is the total below which a column headed as percentages
	// more likely holds fractions.
	leastGrossPercent = 2
	// shortestCode is the fewest digits in a numeric ticker.
	shortestCode = 3
)

// ReadWeights reads a column of names beside a column of weights, or a row of
// names above a row of weights. Percentages come back as fractions. For a file
// that holds a JSON object it returns the text instead, as a pipe can be read only once.
func ReadWeights(path string, f Format) (weights []Weight, reading Reading, json []byte, err error) {
	raw, err := readBytes(f.Files, path)
	if err != nil {
		return nil, reading, nil, err
	}
	if data, err := decodeUnicode(path, raw); err == nil && bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		return nil, reading, data, nil
	}
	s, err := newSheet(path, raw, f)
	if err != nil {
		return nil, reading, nil, err
	}
	weights, err = s.weights()
	return weights, s.reading, nil, err
}

func (s *sheet) weights() ([]Weight, error) {
	if err := s.frame(false); err != nil {
		return nil, err
	}
	weights, err := s.weightsInAnyLayout()
	s.reading.Holds, s.reading.Rows = "weights", len(weights)
	for _, w := range weights {
		s.reading.Assets = append(s.reading.Assets, w.Name)
		if s.isGuessed(w.Name) {
			return nil, s.errorf(w.Line, "the file is not UTF-8, so the name %s may be misread; save the file as UTF-8, or set tables.encoding, such as to windows-1252", quote(w.Name))
		}
	}
	return weights, err
}

func (s *sheet) weightsInAnyLayout() ([]Weight, error) {
	first := s.afterTitles()
	for at := first; at < len(s.head); at++ {
		r := s.head[at]
		if column := r.find(weightWords); column >= 0 && r.width() > 1 && !slices.ContainsFunc(r.cells, isNumber) {
			return s.weightsUnderHeader(at, column)
		}
	}
	if weights, err := s.positions(); weights != nil || err != nil {
		return weights, err
	}
	top := s.head[first]
	if top.width() == 2 {
		// pandas heads an unnamed series ",0".
		if name := top.cells[1]; top.cells[0] == "" && name == "0" || isWord(top.cells[0], nameWords+" asset") && (isWord(name, pairWords) || name == "%") {
			return s.weightsUnderHeader(first, 1)
		}
	}
	if len(s.head) == first+2 && isWeightRow(top, s.head[first+1]) {
		return s.weightsAcross(first)
	}
	// Without a header there are no titles, or a name that lacks its weight would pass for one.
	top = s.head[0]
	if top.width() != 2 || !isNumber(top.cells[1]) {
		return nil, s.errorf(top.line, `no column is headed "weight" in the row that starts %s; add the headers "name" and "weight", or give one row of names and one of weights`, quote(top.cells[0]))
	}
	if len(s.head) == 2 && isInteger(top.cells[1]) && len(top.cells[1]) >= shortestCode && isInteger(s.head[1].cells[0]) {
		return nil, s.errorf(top.line, `%s may be a name or a weight; list the assets under the headers "name" and "weight"`, quote(top.cells[1]))
	}
	s.header, s.body = record{cells: []string{"name", "weight"}, line: top.line}, s.start
	return s.weightsDown(0, 1)
}

// isWeightRow reports whether names and values are the two rows of a wide file.
func isWeightRow(names, values record) bool {
	switch {
	case names.width() != 2:
		return true
	case !isNumber(names.cells[1]):
		return isNumber(values.cells[0]) && !isWord(names.cells[0], nameWords) || names.cells[0] == ""
	}
	return isInteger(names.cells[1]) && isNumber(values.cells[0]) && !isInteger(values.cells[0])
}

func (s *sheet) weightsUnderHeader(at, column int) ([]Weight, error) {
	header := s.head[at]
	if err := s.setHeader(header, at); err != nil {
		return nil, err
	}
	for i, cell := range header.cells {
		if i != column && word(cell) == word(header.cells[column]) && word(cell) != "" {
			return nil, s.errorf(header.line, "columns %d and %d both hold weights; rename or remove one", column+1, i+1)
		}
	}
	nameColumn := header.find(nameWords + " asset")
	switch {
	case nameColumn >= 0:
	case header.width() == 2:
		nameColumn = 1 - column
	case header.cells[0] == "":
		nameColumn = 0
	default:
		return nil, s.errorf(header.line, "no column is headed name, ticker or symbol; add that header")
	}
	return s.weightsDown(nameColumn, column)
}

func (s *sheet) weightsDown(nameColumn, column int) ([]Weight, error) {
	rows, names, err := s.namedRows(nameColumn)
	if err != nil {
		return nil, err
	}
	d, err := s.detectDecimal(eachOf(rows), []int{column})
	if err != nil {
		return nil, err
	}
	header := s.header.cells[column]
	percent := InPercent(header) || isWord(header, "pct weightpct "+shareWords)
	s.reading.Layout = "a row for each asset, with names in column " + s.columnName(nameColumn) + " and weights in " + s.columnName(column)
	if s.reading.Units = "fraction"; percent || hasPercentSign(rows[0].cells[column]) {
		s.reading.Units = "percent"
	}
	weights, shift := make([]Weight, len(rows)), 0
	if percent {
		shift = unitShifts["percent"]
	}
	scaled, sum, gross := false, 0.0, 0.0
	for i, r := range rows {
		cell := r.cells[column]
		v, ok := s.value(cell, d, shift)
		if i > 0 && i == len(rows)-1 && namesTotal(names[i]) && (i > 1 && isMissing(cell) || isTotal(v, sum) && (i > 1 || v == 1)) {
			s.leaveOut("line %d, the sum of the rows above", r.line)
			weights = weights[:i]
			break
		}
		if scaled = scaled || percent && !hasPercentSign(cell); !ok {
			return nil, s.notNumber(r, column, d)
		}
		if !percent && math.Abs(v) >= 1 && hasPercentSign(cell) != hasPercentSign(rows[0].cells[column]) {
			return nil, s.cellError(r, column, "only one of %s and %s on line %d has a percent sign; write them alike", quote(cell), quote(rows[0].cells[column]), rows[0].line)
		}
		weights[i] = Weight{names[i], v, r.line}
		sum, gross = sum+v, gross+math.Abs(v)
	}
	if scaled && gross > 0 && 100*gross < leastGrossPercent {
		return nil, s.cellError(s.header, column, `the header says percent, but the weights total only %.4g; head the column "weight" if they are fractions, or give each a percent sign`, 100*gross)
	}
	return weights, nil
}

func (s *sheet) weightsAcross(at int) ([]Weight, error) {
	if err := s.setHeader(s.head[at], at); err != nil {
		return nil, err
	}
	values := s.head[at+1]
	err := s.eachRow(func(r record) error {
		if r.line != values.line {
			return s.errorf(r.line, "there is more than one row of weights; keep one")
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var columns []int
	for column := range s.header.width() {
		isLabel := column == 0 && (s.header.cells[0] == "" || isWord(values.cells[0], weightWords))
		if !isLabel && (s.header.cells[column] != "" || values.cells[column] != "") {
			columns = append(columns, column)
		}
	}
	if len(columns) == 0 {
		return nil, s.errorf(values.line, "the row holds no weights; give one under each name")
	}
	d, err := s.detectDecimal(eachOf([]record{values}), columns)
	if err != nil {
		return nil, err
	}
	s.reading.Layout = "a column for each asset"
	var weights []Weight
	seen := nameSet{}
	for _, column := range columns {
		name, err := seen.add(s, s.header, column)
		if err != nil {
			return nil, err
		}
		if isNumber(name) && !isInteger(name) {
			return nil, s.errorf(s.header.line, `%s stands where a name should; add the headers "name" and "weight"`, quote(name))
		}
		v, ok := s.parse(values.cells[column], d)
		if !ok {
			return nil, s.notNumber(values, column, d)
		}
		weights = append(weights, Weight{name, v, values.line})
	}
	return weights, nil
}
