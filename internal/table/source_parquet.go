//go:build !slim

package table

// This file makes a frame of a Parquet file.

import (
	"errors"
	"io"

	"github.com/cvarbo/cvarbo/internal/hugepages"
	"github.com/cvarbo/cvarbo/internal/table/parquet"
)

const (
	// maxParquetBytes bounds what a Parquet file's pages unpack to: the most cells, with their dictionaries.
	maxParquetBytes = 512 << 20
	// maxParquetFooter has room for the most columns in two dozen row groups.
	maxParquetFooter = 64 << 20
)

func (s *sheet) readParquet(data *io.SectionReader) (*frame, error) {
	file, err := parquet.Open(data, parquet.Limits{Footer: maxParquetFooter, Unpacked: maxParquetBytes, Text: maxBytes})
	if err != nil {
		return nil, parquetError(s.file, err)
	}
	if len(file.LeftOut) > 0 {
		if len(file.Columns) == 0 {
			return nil, s.errorf(Malformed, 0, "the columns hold lists or structures; save a table with one value to a cell")
		}
		s.leaveOut("columns of lists, structures or bytes: %s", listed(file.LeftOut))
	}
	if err := checkFrameSize(s.file, file.Rows, int64(len(file.Columns))); err != nil {
		return nil, err
	}
	values := hugepages.Make[float64](int(file.Rows) * len(file.Columns))
	if err := file.Read(values); err != nil {
		return nil, parquetError(s.file, err)
	}
	f := &frame{values: values, header: make([]cellList, len(file.Columns[0].Header))}
	for _, c := range file.Columns {
		for level, name := range c.Header {
			f.header[level] = append(f.header[level], storedText(name))
		}
		for i, text := range c.Texts {
			c.Texts[i] = storedText(text).text
		}
		f.columns = append(f.columns, frameColumn{holds: parquetTypes[c.Kind], texts: c.Texts, zone: c.Zone})
	}
	return f, nil
}

var parquetTypes = [...]columnType{
	parquet.Number:  numberColumn,
	parquet.Float32: float32Column,
	parquet.Time:    timeColumn,
	parquet.Text:    textColumn,
	parquet.Clock:   clockColumn,
}

func parquetError(path string, err error) error {
	if e, ok := errors.AsType[*parquet.UnsupportedError](err); ok {
		subject := "the Parquet file"
		if e.Column != "" {
			subject = "column " + quote(e.Column)
		}
		return newError(Unreadable, path, 0, "%s has %s, which cvarbo does not read; save it again without that, or as CSV", subject, e.What)
	}
	switch {
	case errors.Is(err, parquet.ErrTooLarge):
		return newError(TooLarge, path, 0, "the Parquet file unpacks to more than the limit of %d MB, %d MB of text or %d MB of footer",
			maxParquetBytes>>20, maxBytes>>20, maxParquetFooter>>20)
	case errors.Is(err, parquet.ErrDamaged):
		return newError(Unreadable, path, 0, "the Parquet file is damaged or cut short; save it again")
	}
	return readError(path, err)
}
