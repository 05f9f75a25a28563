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
	readings    []Reading
	rows, cells int
}

func (h *history) add(s *sheet) error {
	l, err := s.findRoles(h.want, true)
	if err != nil {
		return err
	}
	if h.nowhere.File == "" {
		h.nowhere = Error{s.file, s.header.line, "no prices"}
	} else {
		h.nowhere.Line, h.nowhere.Message = 0, "no prices here or in the other files"
	}
	blocks, have, err := s.readSeries(l, h.want, func(l *layout) (cellCheck, error) {
		h.rows, h.cells = h.rows+s.rowsAtMost(), h.cells+s.rowsAtMost()*len(l.columns)
		if h.rows > maxLines || h.cells > maxCells {
			return nil, s.errorf(0, "the files together have more than the limit of %d lines or %d prices", maxLines, maxCells)
		}
		return s.priceCheck(l), nil
	})
	if h.have, h.readings = append(h.have, have...), append(h.readings, s.reading); len(blocks) > 0 {
		h.blocks, h.warnings = append(h.blocks, blocks...), append(h.warnings, s.warnings...)
	}
	return err
}

func (s *sheet) priceCheck(l *layout) cellCheck {
	signs := hasPercentSign(s.text)
	return func(r record, i int, v float64) error {
		const returns = "if these are returns, give the file as market.returns"
		switch cell := r.cells[l.columns[i]]; {
		case v <= 0:
			return s.cellError(r, l.columns[i], "%s is not a positive price; correct it or leave the cell empty, or, "+returns, quote(cell))
		case signs && hasPercentSign(cell):
			return s.cellError(r, l.columns[i], "%s is a percentage, not a price; "+returns, quote(cell))
		}
		return nil
	}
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
	out.Readings = p.withLosses(h.readings)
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
				if b.lines != nil {
					r.line = int32(b.lines[p.tracks[i].column])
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
