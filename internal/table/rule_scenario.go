package table

// This rule recognises returns without dates that have one value to a row, beside the names of its scenario and its asset.
// The rows are gathered into one for each scenario, in the order in which the scenarios first appear.

import (
	"math"
	"slices"
)

// scenarioWords head the scenarios of a long table. Unlike some labelWords, they would not head a count of its rows.
const scenarioWords = "scenario scenarios scenarioid draw sim simulation path trial run iteration sample state case szenario"

// findScenarios takes the columns of the assets' names and of the scenarios, if the table is a long one without dates.
func findScenarios(s *sheet, l *layout) error {
	if l.prices || l.isDated() || s.across != nil {
		return nil
	}
	keys, measures := splitKeys(l)
	names, err := findUndatedNames(s, l, keys, measures)
	if err != nil || names == absent {
		return err
	}
	l.ticker = names
	if s.format.DateColumn != "" {
		l.scenario = l.labels[0]
		return nil
	}
	keys = slices.DeleteFunc(keys, func(column int) bool { return column == names })
	keys = narrow(keys, func(column int) bool { return l.headerOf(column).is(scenarioWords) })
	keys = narrow(keys, func(column int) bool { return isScenarioKey(l, column) })
	keys = narrow(keys, func(column int) bool { return !isRowIndex(l, column) })
	if len(keys) != 1 {
		return s.cellError(Ambiguous, s.header.line, names, "returns with one asset to a row need a column of dates or scenarios; "+
			`head it "scenario" or name it in tables.date_column, or give each asset a column`)
	}
	l.scenario = keys[0]
	return nil
}

// narrow returns the columns that pass a test, or all of them if none does.
func narrow(columns []int, passes func(int) bool) []int {
	kept := slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return !passes(column) })
	if len(kept) == 0 {
		return columns
	}
	return kept
}

// splitKeys parts the columns, other than the probabilities, into those that could name something and those that hold fractions.
func splitKeys(l *layout) (keys, measures []int) {
	for column, cells := range l.samples {
		switch {
		case len(cells) == 0, l.headerOf(column).is(probabilityWords):
		case cells.some(cell.isMeasure):
			measures = append(measures, column)
		default:
			keys = append(keys, column)
		}
	}
	return keys, measures
}

// findUndatedNames returns the column of the assets' names, or absent if the table is not long.
func findUndatedNames(s *sheet, l *layout, keys, measures []int) (int, error) {
	if s.format.NameColumn != "" {
		return s.named("name_column", s.format.NameColumn, s.header)
	}
	if len(measures) == 0 || len(keys) < 2 || slices.ContainsFunc(measures, l.isWanted) {
		return absent, nil
	}
	// Other whole numbers that repeat may be returns, such as those of cash.
	repeats := slices.ContainsFunc(keys, func(column int) bool {
		cells := l.samples[column]
		return isKey(cells) && (!cells[0].isNumber() || l.headerOf(column).is(scenarioWords))
	})
	headed := findHeadedNames(s, l)
	hasReturns := s.header.find(returnWords) != absent
	if len(measures) > 1 { // beside other figures, the returns must be headed
		if repeats && hasReturns {
			return headed, nil
		}
		return absent, nil
	}
	if headed != absent && (repeats || hasReturns) {
		return headed, nil
	}
	texts := slices.DeleteFunc(slices.Clone(keys), func(column int) bool {
		return l.samples[column][0].isNumber() || l.headerOf(column).is(scenarioWords)
	})
	if !repeats || len(texts) == 0 {
		return absent, nil
	}
	if len(texts) > 1 {
		return absent, s.errorf(Ambiguous, s.header.line, "the assets' names could be in column %s or %s; set tables.name_column",
			s.columnName(texts[0]), s.columnName(texts[1]))
	}
	return texts[0], nil
}

// isScenarioKey reports whether no asset has the same cell twice in a column of the sample, as it would its sector.
func isScenarioKey(l *layout, column int) bool {
	seen := map[[2]string]bool{}
	for _, r := range l.rows {
		pair := [2]string{r.cell(l.ticker).text, r.cell(column).text}
		if seen[pair] {
			return false
		}
		seen[pair] = true
	}
	return true
}

// isRowIndex reports whether a column has no header of its own, as pandas and R write the numbers of the rows.
func isRowIndex(l *layout, column int) bool {
	return l.headerOf(column).isEmpty() || l.headerOf(column).is("index unnamed0 row")
}

// gather returns one block with a row for each scenario, given the block of all the rows that were read.
func (a *longAssets) gather(all *block) (*block, error) {
	hasProbability := a.layout.probability != absent
	wide := &block{file: all.file, header: all.header, kind: undated}
	columns := map[*block]int{}
	for column, owner := range a.blocks {
		columns[owner] = column
		wide.names = append(wide.names, owner.names[0])
	}
	wide.stride = len(wide.names) + all.stride - 1
	if err := a.refuseIncomplete(all); err != nil {
		return nil, err
	}
	wide.values = slices.Repeat([]float64{math.NaN()}, len(a.scenarios.names)*wide.stride)
	for _, r := range all.rows {
		scenario := a.scenarios.ofRows[r.index]
		isFirst := int(scenario) == len(wide.rows)
		if isFirst {
			wide.rows = append(wide.rows, row{stamp: int64(scenario), line: r.line, index: scenario})
		}
		values := wide.at(wide.rows[scenario])
		given := all.at(r)
		values[columns[a.owners[r.index]]] = given[0]
		if !hasProbability {
			continue
		}
		probability := &values[len(wide.names)]
		if !isFirst && *probability != given[1] {
			return nil, a.sheet.cellError(BadValue, int(r.line), a.layout.probability,
				"scenario %s has another probability on line %d; give all its rows the same",
				quote(a.scenarios.names[scenario]), wide.rows[scenario].line)
		}
		*probability = given[1]
	}
	return wide, nil
}

// refuseIncomplete refuses an asset that has two rows in a scenario, or none. Leaving that scenario out would change the distribution.
func (a *longAssets) refuseIncomplete(all *block) error {
	for _, owner := range a.blocks {
		lines := make([]int32, len(a.scenarios.names))
		for _, r := range owner.rows {
			scenario := a.scenarios.ofRows[r.index]
			if lines[scenario] != 0 {
				return a.sheet.cellError(Duplicate, int(r.line), a.layout.scenario, "scenario %s has %s on line %d too; remove one of the rows",
					quote(a.scenarios.names[scenario]), quote(owner.names[0]), lines[scenario])
			}
			lines[scenario] = r.line
		}
		if lacking := slices.Index(lines, 0); lacking >= 0 {
			first := all.rows[slices.Index(a.scenarios.ofRows, int32(lacking))]
			return a.sheet.cellError(Missing, int(first.line), a.layout.scenario, "scenario %s has no return for %s; give every asset a row in each scenario",
				quote(a.scenarios.names[lacking]), quote(owner.names[0]))
		}
	}
	return nil
}

// scenarioList numbers the scenarios of a long table as they appear.
type scenarioList struct {
	names   []string
	numbers map[string]int32
	ofRows  []int32 // of each row that is read
}

func (list *scenarioList) addRow(name string) {
	number, seen := list.numbers[name]
	if !seen {
		number = int32(len(list.names))
		list.numbers[name] = number
		list.names = append(list.names, name)
	}
	list.ofRows = append(list.ofRows, number)
}
