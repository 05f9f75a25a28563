package table

import "github.com/cvarbo/cvarbo/internal/warning"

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
	warnings    warning.List
	readings    []Reading
	rows, cells int
}

func (h *history) add(s *sheet) error {
	l, err := s.findRoles(h.want, true)
	if err != nil {
		return err
	}
	if h.nowhere.File == "" {
		h.nowhere = Error{Missing, s.file, s.header.line, "no prices"}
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
	if err := p.findJumps(); err != nil {
		return nil, err
	}
	out, err := p.series(2) // one return takes two prices
	if err != nil {
		return nil, err
	}
	out.Readings = p.withLosses(h.readings)
	p.coverage.fileWarnings = abridge(h.warnings, "about the files")
	p.coverage.checks = []rangeCheck{checkLostPeriods, checkEmptyRows, checkHole, checkJumps}
	out.Warnings = out.WarningsBetween("", "")
	return out, nil
}
