// Package parquet reads the flat columns of a Parquet file into one matrix of float64.
//
// The footer, the page headers and the encodings are decoded by parquet-go's packages. Its file reader is
// not used, since it sets aside whatever memory a damaged header asks for, and doubles a buffer without end on
// damaged LZ4. Here every count and size is held to the limits before it is acted on. That reader would also
// link protobuf and a geometry library, whose initialisation every run would pay for.
//
// footer.go reads the footer, and schema.go turns it into columns, with what arrow.go and pandas.go add.
// chunk.go walks a column's pages, codec.go unpacks them, and values.go decodes them.
package parquet

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/cvarbo/cvarbo/internal/parallel"
)

// Kind says what the entries of a column stand for. In all of them NaN is a null.
type Kind uint8

// The kinds of column.
const (
	Number  Kind = iota
	Float32      // numbers that have no more digits than a float32
	Time         // microseconds since 1970
	Text         // indices into the column's Texts
	Clock        // microseconds since midnight
)

// Column describes one column of the matrix.
type Column struct {
	Header []string // its name in each row of the header; pandas may write several
	Kind   Kind
	Zone   *time.Location // of times that are instants; nil for those that are read off a clock
	Texts  []string       // set by Read
}

// Limits are in bytes.
type Limits struct {
	Footer   int64
	Unpacked int64 // all the pages together
	Text     int64 // as it is held in memory
}

// The causes of a failure, other than a fault in reading and an UnsupportedError.
var (
	ErrDamaged  = errors.New("damaged")
	ErrTooLarge = errors.New("too large")
)

// UnsupportedError says what a sound file uses that is not read.
type UnsupportedError struct{ Column, What string }

func (e *UnsupportedError) Error() string { return e.What }

// File is a Parquet file whose footer has been read.
type File struct {
	Rows    int64
	Columns []Column // pandas' index first
	LeftOut []string // the columns of lists, structures and other values that no cell can hold

	data   *io.SectionReader
	groups []rowGroup
	fields []field // one for each of Columns

	unpacked, text budget
}

// budget is the bytes that are left of a limit.
type budget struct{ left atomic.Int64 }

func (b *budget) spend(bytes int64) error {
	if b.left.Add(-bytes) < 0 {
		return ErrTooLarge
	}
	return nil
}

// Open reads the footer. The caller must judge Rows and Columns before it calls Read.
func Open(data *io.SectionReader, limits Limits) (f *File, err error) {
	defer recoverDamage(&err)
	meta, err := readFooter(data, limits.Footer)
	if err != nil {
		return nil, err
	}
	f = &File{Rows: meta.Rows, data: data, groups: meta.Groups}
	f.unpacked.left.Store(limits.Unpacked)
	f.text.left.Store(limits.Text)
	if err := f.setColumns(meta); err != nil {
		return nil, err
	}
	return f, f.checkGroups(limits.Unpacked)
}

// recoverDamage turns a panic into an error, as the decoders trust some of a file's lengths and indices.
func recoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(cause)
	}
}

func damaged(cause any) error { return fmt.Errorf("%w: %v", ErrDamaged, cause) }

// checkGroups refuses a file whose footer already shows it to be inconsistent or too large.
func (f *File) checkGroups(unpacked int64) error {
	rows := f.Rows
	for _, g := range f.groups {
		if g.Rows < 0 || g.Rows > rows {
			return damaged("the row groups have too many rows")
		}
		rows -= g.Rows
		for _, c := range f.fields {
			if c.counter != nil {
				continue
			}
			size := max(g.Chunks[c.leaf].Meta.UnpackedSize, 0)
			if size > unpacked {
				return ErrTooLarge
			}
			unpacked -= size
		}
	}
	if rows != 0 {
		return damaged("the row groups have too few rows")
	}
	return nil
}

const (
	// blockRows is how many rows are filled from each column in turn, so that they stay in the cache meanwhile.
	blockRows = 256
	// A worker is worth its start for so many entries, and for enough columns that it has cache lines of its own.
	leastShare   = 1 << 20
	leastColumns = 8
)

// Read fills values, which has room for all the entries, row after row. It may be called once.
func (f *File) Read(values []float64) error {
	width := len(f.Columns)
	workers := max(1, min(runtime.GOMAXPROCS(0), len(values)/leastShare, width/leastColumns))
	if workers > 1 {
		parallel.Each(workers, workers, func(i int) { touch(values[i*len(values)/workers : (i+1)*len(values)/workers]) })
	}
	return parallel.For(workers, workers, func(_, i int) error {
		return f.readColumns(values, i*width/workers, (i+1)*width/workers)
	})
}

// touch makes the system map some memory, which is half the cost of reading. The workers share every row, so one would pay it all.
func touch(values []float64) {
	const perPage = 4096 / 8
	for i := 0; i < len(values); i += perPage {
		values[i] = 0
	}
}

func (f *File) readColumns(values []float64, from, to int) (err error) {
	defer recoverDamage(&err)
	shared := &scratch{}
	defer shared.codecs.close()
	var readers []chunkReader
	for i := from; i < to; i++ {
		readers = append(readers, chunkReader{file: f, place: i, field: &f.fields[i], column: &f.Columns[i], scratch: shared})
	}
	width := len(f.Columns)
	for _, g := range f.groups {
		size := int(g.Rows) * width
		if err := readGroup(g, readers, values[:size], width); err != nil {
			return err
		}
		values = values[size:]
	}
	return nil
}

func readGroup(g rowGroup, readers []chunkReader, values []float64, width int) error {
	if g.Rows == 0 {
		return nil
	}
	for i := range readers {
		if err := readers[i].start(g); err != nil {
			return err
		}
	}
	for len(values) > 0 {
		block := values[:min(len(values), blockRows*width)]
		for i := range readers {
			if err := readers[i].fill(block[readers[i].place:], width); err != nil {
				return err
			}
		}
		values = values[len(block):]
	}
	return nil
}
