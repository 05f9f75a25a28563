package table

import (
	"path/filepath"
	"strings"
)

// takeOneAsset takes the close of a file that has one asset's bars, and names it after the file.
func takeOneAsset(s *sheet, l *layout) (bool, error) {
	column, err := findOnePrice(s, l)
	if err != nil || column == absent {
		return false, err
	}
	return true, s.takeOneColumn(l, column)
}

// takeOneColumn makes a column the prices of the file's one asset.
func (s *sheet) takeOneColumn(l *layout, column int) error {
	s.reading.Layout = "one asset, from column " + s.columnName(column)
	return s.takeOnly(l, column)
}

// findOnePrice returns the column that the key names, or else the close by its header, or else the close by the numbers.
func findOnePrice(s *sheet, l *layout) (int, error) {
	if s.format.ValueColumn != "" {
		return s.named("value_column", s.format.ValueColumn, s.header)
	}
	if !l.prices {
		return absent, nil
	}
	price := s.header.find(priceWords)
	switch {
	case price == absent:
	case l.isWanted(price):
		return absent, nil
	case l.headerOf(price).is(closeWords), isFieldRow(s.header):
		return price, nil
	}
	return s.findCloseOfBar(l)
}

// takeOnly makes values the only column that is read.
func (s *sheet) takeOnly(l *layout, values int) error {
	for column, header := range s.header.cells {
		isTwin := column != values && header.isFilled() && word(header.text) == word(l.headerOf(values).text)
		if isTwin && s.format.ValueColumn == "" {
			return s.errorf(Duplicate, s.header.line,
				"duplicate header: columns %d and %d are both %s; head each with its asset's name",
				values+1, column+1, header.quoted())
		}
	}
	l.addAsset(baseName(s.file), values)
	l.adjusted = saysAdjusted(l.headerOf(values).text)
	l.addWitnesses(values, l.numeric())
	return nil
}

// extensions are taken off a file's name in this order.
const extensions = ".gz .gzip .csv .tsv .txt .xlsx .xlsm .npy .parquet .parq .pq .snappy .zstd"

// baseName keeps the points inside a ticker: BRK.B.csv.gz holds BRK.B.
func baseName(path string) string {
	file, name := SplitSheet(path)
	if name == "" {
		name = filepath.Base(file)
	}
	for _, extension := range strings.Fields(extensions) {
		stem := len(name) - len(extension)
		if stem > 0 && strings.EqualFold(name[stem:], extension) {
			name = name[:stem]
		}
	}
	return cleanText(name)
}
