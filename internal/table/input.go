package table

import "fmt"

// Input is where a history comes from: a file, or a matrix in memory.
type Input struct {
	Path    string   // of the file, or what messages call the matrix
	Inline  *Inline  // nil for a file that names its own columns and rows
	Columns []string // the names of the columns, should the file be a .npy array
}

// Inline is a history in memory. Dates and Probability are nil, or have an entry for each row.
type Inline struct {
	Names       []string
	Values      []float64 // row after row, with NaN where a value is missing; nil if the input's path is a .npy array of them
	Dates       []string
	Probability []float64
	// Headers is set if Names are a table's headers, such as Open and Close, which the rules judge. Otherwise each is an asset.
	Headers bool
}

// HasFile reports whether the numbers are in the file at Path.
func (in Input) HasFile() bool { return in.Inline == nil || in.Inline.Values == nil }

func (in Input) open(f Format) (*sheet, error) {
	if in.Inline == nil {
		return openFile(in.Path, in.Columns, f)
	}
	s, err := blankSheet(in.Path, f)
	if err != nil {
		return nil, err
	}
	whole := *in.Inline
	if in.HasFile() {
		whole.Values, err = in.readArray(f)
		if err != nil {
			return nil, err
		}
	}
	matrix, err := whole.frame(in.Path)
	if err != nil {
		return nil, err
	}
	s.setFrame(matrix)
	return s, s.readHead()
}

// readArray returns the values of a matrix whose names and dates are inline.
func (in Input) readArray(f Format) ([]float64, error) {
	raw, err := readBytes(f.Files, in.Path)
	if err != nil {
		return nil, err
	}
	if !startsWith(raw, npyMark) {
		return nil, newError(Malformed, in.Path, 0, "this is not a .npy array; save one in it with numpy.save")
	}
	array, err := readNpy(in.Path, inMemory(raw), in.Inline.Names)
	if err != nil {
		return nil, err
	}
	if fault := in.Inline.Misfit(array.rows()); fault != "" {
		return nil, newError(Malformed, in.Path, 0, "%s", fault)
	}
	return array.values, nil
}

// Misfit says why the dates or the probabilities do not suit so many rows, or returns "".
func (m *Inline) Misfit(rows int) string {
	switch {
	case m.Dates != nil && len(m.Dates) != rows:
		return fmt.Sprintf("there are %d dates for %d rows", len(m.Dates), rows)
	case m.Probability != nil && len(m.Probability) != rows:
		return fmt.Sprintf("there are %d probabilities for %d rows", len(m.Probability), rows)
	}
	return ""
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
	return &frame{header: []cellList{header}, columns: columns, values: values, declared: !m.Headers}, nil
}
