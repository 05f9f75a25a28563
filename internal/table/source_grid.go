package table

// grid is a source whose cells are in memory: a workbook's sheet, or a table that was turned.
// The offset of a position is the index of a row.
type grid struct {
	rows  []cellList
	width int // shorter rows are read with empty cells up to this
}

func (g *grid) read(at position, r *record) error {
	row := g.rows[at.offset]
	r.line = at.line
	r.after = position{at.offset + 1, at.line + 1}
	r.cells = append(r.cells[:0], row...)
	for len(r.cells) < g.width {
		r.cells = append(r.cells, cell{})
	}
	return nil
}

func (g *grid) skipValues(at position) position {
	for at.offset < len(g.rows) {
		first := record{cells: g.rows[at.offset]}.cell(0)
		if !startsWithValue(first.text+",", ',') {
			break
		}
		at = position{at.offset + 1, at.line + 1}
	}
	return at
}

func (g *grid) startsWithQuote(position) bool { return false }

func (g *grid) mayHavePercentSigns() bool { return true }
