package table

// Returns reads simple returns, one scenario to a row, with the assets in
// want's order. If want is nil it takes every asset, in the file's order.
func Returns(in Input, want []string, f Format) (*Series, error) {
	s, err := in.open(f)
	if err != nil {
		return nil, err
	}
	return s.returns(newWishes(want))
}

// returnChecks give the warnings about the rows of a history of returns.
var returnChecks = []rangeCheck{checkLostPeriods, checkEmptyRows, checkSplits}

func (s *sheet) returns(want wishes) (*Series, error) {
	l, err := s.findLayout(want, false)
	if err != nil {
		return nil, err
	}
	if l.probability != absent {
		l.columns = append(l.columns, l.probability) // to be sorted with the assets' values
	}
	blocks, offered, err := s.readSeries(l, newReturnChecker(s, l).check)
	if err != nil {
		return nil, err
	}
	tracks, err := selectTracks(blocks, want, offered, *newError(Missing, s.file, s.header.line, "no returns"))
	if err != nil {
		return nil, err
	}
	p, err := newPanel(tracks, "return")
	if err != nil {
		return nil, err
	}
	for _, b := range blocks {
		if err := s.refusePrices(b); err != nil {
			return nil, err
		}
	}
	var probability []float64
	if l.probability != absent {
		probability, err = s.probabilities(blocks[0], l.probability)
		if err != nil {
			return nil, err
		}
	}
	if l.isDated() && l.probability == absent {
		p.findSplits(false)
	}
	out, err := p.series(1)
	if err != nil {
		return nil, err
	}
	out.Probability = probability
	out.Offered = offered
	out.describe([]Reading{s.reading}, abridge(s.warnings, "about the file"), returnChecks)
	return out, nil
}
