package table

import "github.com/cvarbo/cvarbo/internal/warning"

// Prices reads price histories and joins them by date. It returns the rows
// in which every wanted asset has a price, oldest first, with the assets in
// want's order. If want is nil it takes every asset, in the files' order.
func Prices(inputs []Input, want []string, f Format) (*Series, error) {
	if len(inputs) == 0 {
		return nil, &Error{Kind: Missing, Message: "no price file is given"}
	}
	h := history{want: newWishes(want)}
	for _, in := range inputs {
		s, err := in.open(f)
		if err != nil {
			return nil, err
		}
		if err := h.add(s); err != nil {
			return nil, err
		}
	}
	return h.series()
}

// history gathers the prices of several files.
type history struct {
	want        wishes
	blocks      []*block
	offered     []string // every asset seen, wanted or not
	notFound    Error    // the start of the error for an asset that is in no file
	warnings    warning.List
	readings    []Reading
	rows, cells int // at most, in all the files
}

func (h *history) add(s *sheet) error {
	l, err := s.findLayout(h.want, true)
	if err != nil {
		return err
	}
	if len(h.readings) == 0 {
		h.notFound = *newError(Missing, s.file, s.header.line, "no prices")
	} else {
		h.notFound = *newError(Missing, h.notFound.File, 0, "no prices here or in the other files")
	}
	if len(l.columns) > 0 {
		h.rows += s.rowsAtMost()
		h.cells += s.rowsAtMost() * len(l.columns)
	}
	if h.rows > maxLines || h.cells > maxCells {
		return s.errorf(TooLarge, 0,
			"the files together have more than the limit of %d lines or %d prices", maxLines, maxCells)
	}
	blocks, offered, err := s.readSeries(l, s.priceCheck(l))
	if err != nil {
		return err
	}
	h.offered = append(h.offered, offered...)
	h.readings = append(h.readings, s.reading)
	if len(blocks) > 0 {
		h.blocks = append(h.blocks, blocks...)
		h.warnings = append(h.warnings, s.warnings...)
	}
	return nil
}

// priceCheck refuses what can only be a return.
func (s *sheet) priceCheck(l *layout) cellCheck {
	const ifReturns = "if these are returns, give the file as market.returns"
	mayHaveSigns := s.source.mayHavePercentSigns()
	return func(r *record, i int, v float64) error {
		if v > 0 && !mayHaveSigns {
			return nil
		}
		column := l.columns[i]
		c := r.cells[column]
		switch {
		case v <= 0:
			return s.cellError(BadValue, r.line, column,
				"%s is not a positive price; correct it or leave the cell empty, or, "+ifReturns, c.quoted())
		case c.hasPercentSign():
			return s.cellError(BadValue, r.line, column, "%s is a percentage, not a price; "+ifReturns, c.quoted())
		}
		return nil
	}
}

// priceChecks give the warnings about the rows of a history of prices.
var priceChecks = []rangeCheck{checkLostPeriods, checkEmptyRows, checkHole, checkJumps, checkSplits}

func (h *history) series() (*Series, error) {
	tracks, err := selectTracks(h.blocks, h.want, h.offered, h.notFound)
	if err != nil {
		return nil, err
	}
	p, err := newPanel(tracks, "price")
	if err != nil {
		return nil, err
	}
	if err := p.findJumps(); err != nil {
		return nil, err
	}
	p.findSplits(true)
	out, err := p.series(2) // one return takes two prices
	if err != nil {
		return nil, err
	}
	out.Offered = h.offered
	out.describe(h.readings, abridge(h.warnings, "about the files"), priceChecks)
	return out, nil
}
