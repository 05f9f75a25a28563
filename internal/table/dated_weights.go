package table

// This file reads a strategy's weights by date. The table has the layouts of a history of returns, and is found by the same
// rules, but a blank is no gap in it and a name that is no asset is an error.

import (
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// DatedWeights has a row of weights for each date.
type DatedWeights struct {
	Names    []string
	Dates    []string    // in ISO form, oldest first
	Rows     [][]float64 // by name, with NaN for a blank
	Warnings warning.List
}

// datedWeightWords head the values of a long table of weights.
const datedWeightWords = "weight weights weightpct weightpercent targetweight target allocation alloc w wt gewicht"

// mostLeverage is the largest sum of a row's sizes that is believed to be in shares of the capital.
const mostLeverage = 20

// datedWeightRules all run, and work out the layout.
var datedWeightRules = []func(*sheet, *layout) error{
	narrowToTable,
	findSeriesHeader,
	turnDatesAcross,
	setSeriesHeader,
	findDateColumn,
	needDays,
	findIndexColumns,
	findWeightColumns,
	keepEveryName,
	findWeightUnits,
}

// ReadDatedWeights reads weights by date for some of the given assets. The keys of a format that pick a history's
// sheet, columns or units do not apply.
func ReadDatedWeights(path string, assets []string, f Format) (*DatedWeights, error) {
	f.Units, f.Sheet = "", ""
	f.DateColumn, f.NameColumn, f.ValueColumn = "", "", ""
	f.Table = 0
	s, err := openSheet(path, f)
	if err != nil {
		return nil, err
	}
	l := newLayout(newWishes(assets))
	for _, rule := range datedWeightRules {
		if err := rule(s, l); err != nil {
			return nil, err
		}
	}
	blocks, _, err := s.readSeries(l, func(*record, int, float64) error { return nil })
	if err != nil {
		return nil, err
	}
	if len(blocks) == 0 || len(blocks[0].rows) == 0 {
		return nil, s.errorf(Missing, s.header.line, "no weights found; give a column of dates, and a column of weights for each asset")
	}
	w, cash, err := s.gatherWeights(blocks, assets)
	if err != nil {
		return nil, err
	}
	if err := s.settlePercentages(w, cash); err != nil {
		return nil, err
	}
	w.Warnings = s.warnings
	return w, nil
}

func needDays(s *sheet, l *layout) error {
	if !l.isDated() {
		return s.errorf(Missing, s.header.line, "the weights have no dates; give a column of dates, and a row for each day of trading")
	}
	cells := l.samples[l.date]
	if len(cells) > 0 && namesNoDay(cells[0]) {
		s.warnf(warning.Guess, s.header.line, "a date such as %s names no day, and was read as that period's first; "+
			"if the weights were not known until its end, write the days", cells[0].quoted())
	}
	return nil
}

// namesNoDay reports whether a date is a whole period, such as 2024Q1, 2024-01, Jan 2024 or 202401.
func namesNoDay(c cell) bool {
	if c.kind == dateCell {
		return false
	}
	if c.isNumericDate() {
		return len(c.text) < len("20240131")
	}
	_, parts, month, ok := splitDay(c.text)
	if month > 0 {
		parts++
	}
	return c.isPeriod() && !c.isDate() || ok && parts < 3
}

// findWeightColumns takes a long table if a column names the assets, and otherwise a column for each asset.
func findWeightColumns(s *sheet, l *layout) error {
	values := s.header.find(datedWeightWords)
	if values != absent && !l.isWanted(values) {
		s.format.ValueColumn = cleanName(l.headerOf(values).text)
	}
	taken, err := takeLong(s, l)
	if taken || err != nil {
		return err
	}
	_, err = takeWide(s, l)
	return err
}

// keepEveryName reads the names that are no assets too, so that their weights cannot be lost unseen.
func keepEveryName(s *sheet, l *layout) error {
	for column, cells := range l.samples {
		isUnheaded := l.isFree(column) && l.headerOf(column).isEmpty() && cells.some(cell.isNumber)
		if isUnheaded && !l.isLong() {
			return s.unheaded(s.header.line, column, cells[0])
		}
	}
	names, columns := l.names, l.columns
	l.names, l.columns = nil, nil
	for i, name := range names {
		if l.isLong() || l.want.covers(name) || !isText(l.samples[columns[i]]) {
			l.addAsset(name, columns[i])
		}
	}
	l.want = wishes{}
	return keepWanted(s, l)
}

// findWeightUnits takes the units that a header states. A number with a percent sign has its own.
func findWeightUnits(s *sheet, l *layout) error {
	for _, column := range l.columns {
		_, shift := headerUnits(l.headerOf(column).text)
		if l.samples[column].some(cell.hasPercentSign) {
			shift = 0
		}
		l.shifts = append(l.shifts, shift)
	}
	return nil
}

// gatherWeights lays the blocks' assets on one calendar. It also returns what each row says is in cash.
func (s *sheet) gatherWeights(blocks []*block, assets []string) (w *DatedWeights, cash []float64, err error) {
	if err := checkJoinable(blocks); err != nil {
		return nil, nil, err
	}
	tracks, err := s.matchAssets(blocks, assets)
	if err != nil {
		return nil, nil, err
	}
	stamps := distinctStamps(blocks)
	if len(stamps)*len(tracks) > maxCells {
		return nil, nil, tooManyCells(s.file, maxCells)
	}
	w = &DatedWeights{}
	cash = make([]float64, len(stamps))
	for _, stamp := range stamps {
		w.Dates = append(w.Dates, blocks[0].kind.format(stamp))
		w.Rows = append(w.Rows, slices.Repeat([]float64{math.NaN()}, len(tracks)))
	}
	for i, t := range tracks {
		if t.name != "" {
			w.Names = append(w.Names, t.name)
		}
		isCash := t.name == "" && namesCash(t.block.names[t.column])
		for _, r := range t.block.rows {
			at, _ := slices.BinarySearch(stamps, r.stamp)
			weight := t.block.at(r)[t.column]
			w.Rows[at][i] = weight
			if isCash && !math.IsNaN(weight) {
				cash[at] += weight
			}
		}
	}
	for at, row := range w.Rows {
		w.Rows[at] = withoutOthers(row, len(w.Names))
	}
	return w, cash, nil
}

// withoutOthers returns the weights of the first columns, which are the assets. If only a later one has a
// number, as when all is in cash, they are 0 and not blank.
func withoutOthers(row []float64, assets int) []float64 {
	isNumber := func(v float64) bool { return !math.IsNaN(v) }
	if !slices.ContainsFunc(row[:assets], isNumber) && slices.ContainsFunc(row[assets:], isNumber) {
		clear(row)
	}
	return row[:assets]
}

// matchAssets returns a track for each of the table's names: first the assets, as the caller spells them, and then with no name
// those that can be left out. These are cash, a total, and any name that never has a weight.
func (s *sheet) matchAssets(blocks []*block, assets []string) ([]track, error) {
	spellings := newSpellings(assets)
	var tracks, others []track
	written := map[string]string{} // by asset
	for _, b := range blocks {
		for column, name := range b.names {
			asset := spellings.assetOf(name)
			t := track{name: asset, block: b, column: column}
			switch {
			case written[asset] != "":
				return nil, b.errorf(Duplicate, "%s and %s are one asset; keep one of them", quote(written[asset]), quote(name))
			case asset != "":
				written[asset] = name
				tracks = append(tracks, t)
			case namesCash(name), isWord(name, totalWords), !t.hasWeight():
				others = append(others, t)
			default:
				return nil, b.errorf(Missing, "%s has a weight, but is no asset of the problem%s", quote(name), alternatives(name, assets))
			}
		}
	}
	if tracks == nil {
		return nil, s.errorf(Missing, s.header.line, "the table names no asset of the problem, such as %s", listed(assets))
	}
	return append(tracks, others...), nil
}

func (t track) hasWeight() bool {
	return slices.ContainsFunc(t.block.rows, func(r row) bool { return math.Abs(t.block.at(r)[t.column]) > 0 })
}

// spellings lists names by their lower case.
type spellings map[string][]string

func newSpellings(names []string) spellings {
	s := spellings{}
	for _, name := range names {
		key := strings.ToLower(cleanText(name))
		s[key] = append(s[key], name)
	}
	return s
}

// assetOf returns the asset of a name, or "". Case is ignored where that leaves no doubt.
func (s spellings) assetOf(name string) string {
	alike := s[strings.ToLower(name)]
	for _, asset := range alike {
		if len(alike) == 1 || cleanText(asset) == name {
			return asset
		}
	}
	return ""
}

// settlePercentages takes bare numbers for percentages if most rows that hold anything sum to 100, with or without their
// cash. It refuses any others that are too large to be shares of the capital.
func (s *sheet) settlePercentages(w *DatedWeights, cash []float64) error {
	const rounding = 1 // by which percentages may miss 100
	var holding, hundreds int
	for at, row := range w.Rows {
		net, gross := netAndGross(row)
		if gross == 0 {
			continue
		}
		holding++
		if math.Abs(net-100) <= rounding || math.Abs(net+cash[at]-100) <= rounding {
			hundreds++
		}
	}
	arePercentages := 2*hundreds > holding
	if arePercentages {
		s.warnf(warning.Guess, 0, "the rows sum to 100, so the weights were read as percentages")
	}
	for at, row := range w.Rows {
		net, gross := netAndGross(row)
		switch {
		case !arePercentages && gross > mostLeverage:
			return s.errorf(Ambiguous, 0, "the sizes of the weights of %s sum to %.6g, too much for shares of the capital; "+
				"write fractions such as 0.25, or percentages such as 25%%", w.Dates[at], gross)
		case !arePercentages:
			continue
		case math.Abs(net+cash[at]-1) <= rounding/100.0:
			return s.errorf(Ambiguous, 0, "most rows sum to 100, but that of %s sums to 1; write all the weights alike", w.Dates[at])
		}
		for i := range row {
			row[i] /= 100
		}
	}
	return nil
}

// netAndGross returns the sum of a row's numbers, and that of their sizes.
func netAndGross(row []float64) (net, gross float64) {
	for _, v := range row {
		if !math.IsNaN(v) {
			net += v
			gross += math.Abs(v)
		}
	}
	return net, gross
}
