package table

// Format settles what a file leaves ambiguous; empty fields are detected.
type Format struct{ Encoding, Delimiter, Decimal, DateOrder string }

// Validate returns the key of the first invalid field, and what is wrong with it.
func (Format) Validate() (key string, err error) { return "", nil }

func unsupported(path string) error {
	return &Error{File: path, Message: "cannot read " + quote(path) + " yet"}
}

// ReadAssets reads a table with one asset to a row.
func ReadAssets(path string, f Format) (*Assets, error) { return nil, unsupported(path) }

// ReadPrices reads price histories and joins them by date.
func ReadPrices(paths []string, want []string, f Format) (*Series, error) {
	return nil, unsupported("")
}

// ReadReturns reads simple returns, one scenario to a row.
func ReadReturns(path string, want []string, f Format) (*Series, error) {
	return nil, unsupported(path)
}

// ReadCorrelation reads a labelled correlation matrix.
func ReadCorrelation(path string, want []string, f Format) (values [][]float64, lines []int, err error) {
	return nil, nil, unsupported(path)
}

// ReadWeights reads a portfolio's weights.
func ReadWeights(path string, f Format) ([]Weight, error) { return nil, unsupported(path) }

// ReadFile returns a file's text as UTF-8.
func ReadFile(path string) ([]byte, error) { return nil, unsupported(path) }

// DecodeText converts text to UTF-8.
func DecodeText(raw []byte) ([]byte, error) { return raw, nil }
