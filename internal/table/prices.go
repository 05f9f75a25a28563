package table

import (
	"fmt"
	"math"
	"slices"
)

// jumpFactor catches a slip between pounds and pence, a factor of 100, even on
// a day when the price also halves.
const jumpFactor = 50

// ReadPrices reads price histories and joins them by date. It returns the rows
// in which every wanted asset has a price, oldest first, with the assets in
// want's order. If want is nil it takes every asset, in the files' order.
func ReadPrices(paths []string, want []string, f Format) (*Series, error) {
	if len(paths) == 0 {
		return nil, &Error{Message: "no price file is given"}
	}
	h := history{want: newWishes(want)}
	for _, path := range paths {
		s, err := openSheet(path, f)
		if err == nil {
			err = h.add(s)
		}
		if err != nil {
			return nil, err
		}
	}
	return h.series()
}

// history gathers the prices of several files.
type history struct {
	want        wishes
	blocks      []*block
	have        []string // every asset seen, wanted or not
	nowhere     Error    // the start of the error for an asset that is in no file
	warnings    []string
	rows, cells int
}

func (h *history) add(s *sheet) error {
	l, err := s.priceLayout(h.want)
	if err != nil {
		return err
	}
	if h.nowhere.File == "" {
		h.nowhere = Error{s.file, s.header.line, "no prices"}
	} else {
		h.nowhere.Line, h.nowhere.Message = 0, "no prices here or in the other files"
	}
	if l.ticker < 0 {
		h.have = append(h.have, l.names...)
		if err := s.keep(&l, h.want); err != nil || len(l.names) == 0 {
			return err
		}
	}
	h.rows, h.cells = h.rows+s.rowsAtMost(), h.cells+s.rowsAtMost()*len(l.columns)
	if h.rows > maxLines || h.cells > maxCells {
		return s.errorf(0, "the files together have more than the limit of %d lines or %d prices", maxLines, maxCells)
	}
	var blocks []*block
	var dates []moment
	if l.ticker >= 0 {
		blocks, dates, err = h.readLong(s, l)
	} else {
		blocks = make([]*block, 1)
		blocks[0], dates, err = s.readBlock(l, func(record) (bool, error) { return true, nil }, s.priceCheck(l))
	}
	if err != nil {
		return err
	}
	for _, b := range blocks {
		if dates == nil {
			break
		}
		if err := s.stamp(b, dates, l.date); err != nil {
			return err
		}
	}
	h.blocks, h.warnings = append(h.blocks, blocks...), append(h.warnings, s.warnings...)
	return nil
}

func (s *sheet) priceCheck(l layout) cellCheck {
	return func(r record, i int, v float64) error {
		const returns = "if these are returns, give the file as market.returns"
		switch cell := r.cells[l.columns[i]]; {
		case v <= 0:
			return s.cellError(r, l.columns[i], "%s is not a positive price; correct it or leave the cell empty, or, "+returns, quote(cell))
		case hasPercentSign(cell):
			return s.cellError(r, l.columns[i], "%s is a percentage, not a price; "+returns, quote(cell))
		}
		return nil
	}
}

// readLong returns a block for each wanted ticker of a file with one price to a row.
func (h *history) readLong(s *sheet, l layout) ([]*block, []moment, error) {
	var blocks []*block
	owners := make([]*block, 0, s.rowsAtMost())
	byCell, byName := map[string]*block{}, map[string]*block{} // nil if not wanted
	all, dates, err := s.readBlock(l, func(r record) (bool, error) {
		cell := r.cells[l.ticker]
		b, seen := byCell[cell]
		if !seen {
			name, err := s.name(r, l.ticker, len(byCell))
			if err != nil {
				return false, err
			}
			if b = byName[name]; b == nil && h.want.covers(name) {
				b = &block{file: s.file, header: r.line, names: []string{name}, kind: undated, stride: 1}
				blocks = append(blocks, b)
				s.warnOfEncoding(r.line, name)
			}
			byCell[cell], byName[name], h.have = b, b, append(h.have, name)
		}
		if b != nil {
			owners = append(owners, b)
		}
		return b != nil, nil
	}, s.priceCheck(l))
	if err != nil {
		return nil, nil, err
	}
	for i, b := range owners {
		b.rows, b.values = append(b.rows, all.rows[i]), all.values
	}
	return blocks, dates, nil
}

func (h *history) series() (*Series, error) {
	tracks, err := selectTracks(h.blocks, h.want, h.have, h.nowhere)
	if err != nil {
		return nil, err
	}
	p, err := newPanel(tracks, "price")
	if err != nil {
		return nil, err
	}
	jumps, err := p.jumps()
	if err != nil {
		return nil, err
	}
	losses, hole := p.losses(), p.hole()
	out, err := p.series(2) // one return takes two prices
	if err != nil {
		return nil, err
	}
	out.Warnings, out.Losses = slices.Concat(abridge(h.warnings, "about the files"), losses, hole, jumps), losses
	return out, nil
}

// hole warns of the longest step between kept dates, if it is far longer than the usual one.
func (p *panel) hole() []string {
	// Markets close for a week at most, as a rule, and a missed month is no hole in a monthly series.
	const day, leastDays, leastRatio = 86_400e6, 12, 4
	var steps []int64
	var previous, longest, end int64
	started := false
	for at, stamp := range p.stamps {
		if !p.complete(at) {
			continue
		}
		if step := stamp - previous; started {
			if steps = append(steps, step); step > longest {
				longest, end = step, stamp
			}
		}
		previous, started = stamp, true
	}
	if slices.Sort(steps); p.kind == undated || longest < leastDays*day || longest < leastRatio*steps[(len(steps)-1)/2] {
		return nil
	}
	return []string{fmt.Sprintf("%s: there are no complete prices between %s and %s, so those %d days count as one period",
		p.tracks[0].block.file, formatDay(end-longest), formatDay(end), longest/day)}
}

// jumps warns of each asset's first jump among the rows that are kept.
func (p *panel) jumps() ([]string, error) {
	type jump struct {
		from, to   float64
		line, back int32
	}
	jumps, previous := make([]jump, len(p.tracks)), make([]float64, len(p.tracks))
	var err error
	blocks, members := p.byBlock()
	for _, b := range blocks {
		own := members[b]
		p.walk(b, func(at int, r row) {
			if !p.complete(at) {
				return
			}
			for _, i := range own {
				from, to := previous[i], p.tracks[i].value(r)
				previous[i] = to
				if from == 0 || to < from*jumpFactor && from < to*jumpFactor {
					continue
				}
				if math.IsInf(to/from, 0) {
					err = &Error{b.file, int(r.line), fmt.Sprintf("column %s: the return from %v to %v is too large to hold; correct the price", quote(p.tracks[i].name), from, to)}
				}
				if j := &jumps[i]; j.line == 0 {
					*j = jump{from: from, to: to, line: r.line}
				} else if j.back == 0 && (to > from) != (j.to > j.from) {
					j.back = r.line
				}
			}
		})
	}
	var warnings []string
	for i, j := range jumps {
		if j.line == 0 {
			continue
		}
		advice := "; check for a split or a change of units"
		if j.back > 0 {
			advice = fmt.Sprintf(", and back on line %d; check for a slip of units, such as pence for pounds", j.back)
		}
		t := p.tracks[i]
		warnings = append(warnings, fmt.Sprintf("%s:%d: the price of %s jumps %.0f times, from %v to %v%s", t.block.file, j.line, quote(t.name), max(j.to/j.from, j.from/j.to), j.from, j.to, advice))
	}
	return abridge(warnings, "about jumps"), err
}
