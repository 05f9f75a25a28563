package table

// These rules give the layout of an inline matrix or a .npy array. Its caller has named
// every column, so no row is taken for a title or a summary, and no column for an index.

// declaredRules stand in for seriesRules.
var declaredRules = []func(*sheet, *layout) error{
	setDeclaredHeader,
	findProbabilities,
	takeDeclaredColumns,
	keepWanted,
	findUnits,
}

func (s *sheet) isDeclared() bool { return s.frame != nil && s.frame.declared }

func setDeclaredHeader(s *sheet, l *layout) error {
	if len(s.head) == 1 {
		return s.errorf(Missing, 0, "every value is missing")
	}
	l.header = header{names: s.head[0], top: 1}
	l.setSample(s.head[1:])
	if !s.frame.columns[0].holdsNumbers() {
		l.date = 0
	}
	return s.setHeader(s.head[0], 0)
}

func takeDeclaredColumns(s *sheet, l *layout) error {
	s.reading.Layout = "a column for each asset"
	for column := range l.samples {
		if l.isFree(column) {
			l.addAsset(assetName(l, column), column)
		}
	}
	return nil
}
