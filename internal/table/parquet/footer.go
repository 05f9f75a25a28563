package parquet

// A file ends with its footer in Thrift's compact protocol, the footer's length in 4 bytes, and a mark.

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// footer and the types below it have only the fields that are used, so that a wide file's takes little memory.
type footer struct {
	Schema     []format.SchemaElement  `thrift:"2,required"`
	Rows       int64                   `thrift:"3,required"`
	Groups     []rowGroup              `thrift:"4,required"`
	Notes      []note                  `thrift:"5,optional"`
	Encryption thrift.Null[encryption] `thrift:"8,optional"`
}

type encryption struct{}

type note struct {
	Key   string `thrift:"1,required"`
	Value string `thrift:"2,optional"`
}

type rowGroup struct {
	Chunks []chunk `thrift:"1,required"`
	Rows   int64   `thrift:"3,required"`
}

type chunk struct {
	OtherFile string    `thrift:"1,optional"`
	Meta      chunkMeta `thrift:"3,optional"`
}

type chunkMeta struct {
	Codec            format.CompressionCodec `thrift:"4,required"`
	UnpackedSize     int64                   `thrift:"6,required"`
	Size             int64                   `thrift:"7,required"`
	DataOffset       int64                   `thrift:"9,required"`
	DictionaryOffset int64                   `thrift:"11,optional"`
}

func (f *footer) note(key string) string {
	for _, n := range f.Notes {
		if n.Key == key {
			return n.Value
		}
	}
	return ""
}

func readFooter(data *io.SectionReader, limit int64) (*footer, error) {
	encrypted := &UnsupportedError{What: "encryption"}
	var tail [8]byte
	end := data.Size() - int64(len(tail))
	if err := readAt(data, tail[:], end); err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	switch mark := string(tail[4:]); {
	case mark == "PARE":
		return nil, encrypted
	case mark != "PAR1", size > end:
		return nil, damaged("no footer")
	case size > limit:
		return nil, ErrTooLarge
	}
	raw := make([]byte, size)
	if err := readAt(data, raw, end-size); err != nil {
		return nil, err
	}
	meta := &footer{}
	if _, err := decodeThrift(raw, meta); err != nil {
		return nil, err
	}
	if meta.Encryption.Valid {
		return nil, encrypted
	}
	return meta, nil
}

func readAt(data *io.SectionReader, into []byte, offset int64) error {
	n, err := data.ReadAt(into, offset)
	switch {
	case n == len(into):
		return nil
	case errors.Is(err, io.EOF):
		return damaged("cut short")
	}
	return err
}

// decodeThrift decodes the structure that raw starts with, and returns its length.
func decodeThrift[T any](raw []byte, into *T) (int, error) {
	r := &boundedReader{thriftReader: new(thrift.CompactProtocol).NewReaderFromBytes(raw), size: len(raw)}
	if err := thrift.NewDecoder(r).Decode(into); err != nil {
		return 0, damaged(err)
	}
	return r.BytesRead(), nil
}

const (
	// longestList is more row groups, or columns, than a table within the limits has.
	longestList = 1 << 20
	// deepestNesting is several times that of the format's structures.
	deepestNesting = 32
)

var errShape = errors.New("a structure that the format does not have")

type thriftReader = thrift.Reader

// boundedReader keeps the decoder from allocating for a list that is not there, and from recursing without end.
type boundedReader struct {
	thriftReader
	size int
	open []int32 // at each depth, how many structures are yet to end
}

func (r *boundedReader) ReadField() (thrift.Field, error) {
	f, err := r.thriftReader.ReadField()
	last := len(r.open) - 1
	switch {
	case err != nil:
		return f, err
	case f.Type == thrift.STRUCT:
		return f, r.enter(1)
	case f.Type == thrift.MAP, f.Type == thrift.SET:
		return f, errShape
	case f.Type == thrift.STOP && last >= 0:
		r.open[last]--
		if r.open[last] == 0 {
			r.open = r.open[:last]
		}
	}
	return f, nil
}

func (r *boundedReader) ReadList() (thrift.List, error) {
	l, err := r.thriftReader.ReadList()
	switch {
	case err != nil, l.Size == 0:
		return l, err
	case int(l.Size) > min(longestList, r.size-r.BytesRead()):
		return l, errShape
	case l.Type == thrift.LIST, l.Type == thrift.MAP, l.Type == thrift.SET:
		return l, errShape
	case l.Type == thrift.STRUCT:
		return l, r.enter(l.Size)
	}
	return l, nil
}

// Discard is how the decoder skips a string.
func (r *boundedReader) Discard(n int) (int, error) {
	return r.thriftReader.(interface{ Discard(int) (int, error) }).Discard(n)
}

func (r *boundedReader) enter(structures int32) error {
	if len(r.open) == deepestNesting {
		return errShape
	}
	r.open = append(r.open, structures)
	return nil
}
