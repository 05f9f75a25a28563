package table

// Input is where a history comes from: a file, or a matrix in memory.
type Input struct {
	Path    string   // of the file, or what messages call the matrix
	Inline  *Inline  // nil for a file
	Columns []string // the names of the columns, should the file be a .npy array
}

// Inline is a history in memory. Dates and Probability are nil, or have an entry for each row.
type Inline struct {
	Names       []string
	Values      []float64 // row after row, with NaN where a value is missing
	Dates       []string
	Probability []float64
}

func (in Input) open(f Format) (*sheet, error) {
	if in.Inline == nil {
		return openFile(in.Path, in.Columns, f)
	}
	s, err := blankSheet(in.Path, f)
	if err != nil {
		return nil, err
	}
	matrix, err := in.Inline.frame(in.Path)
	if err != nil {
		return nil, err
	}
	s.setFrame(matrix)
	return s, s.readHead()
}

// frame copies the matrix, with any dates before its columns and any probabilities after them.
func (m *Inline) frame(name string) (*frame, error) {
	width := len(m.Names)
	rows := len(m.Values) / max(width, 1)
	if err := checkFrameSize(name, int64(rows), int64(width)); err != nil {
		return nil, err
	}
	header := textCells(m.Names...)
	columns := make([]frameColumn, width)
	if m.Dates != nil {
		header = append(textCells("date"), header...)
		columns = append([]frameColumn{{holds: textColumn, texts: m.Dates}}, columns...)
	}
	if m.Probability != nil {
		header = append(header, cell{text: "probability"})
		columns = append(columns, frameColumn{})
	}
	values := make([]float64, 0, rows*len(columns))
	for i := range rows {
		if m.Dates != nil {
			values = append(values, float64(i))
		}
		values = append(values, m.Values[i*width:][:width]...)
		if m.Probability != nil {
			values = append(values, m.Probability[i])
		}
	}
	return &frame{header: []cellList{header}, columns: columns, values: values, declared: true}, nil
}
