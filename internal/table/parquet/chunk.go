package parquet

// A chunk is one column of one row group: a page with a dictionary, perhaps, and then pages of values.

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go/format"
)

// A page's header is of unknown length. It is short unless its statistics hold long text.
const (
	usualHeader   = 256
	longestHeader = 64 << 10
)

// scratch is the memory that decoding a page needs, and that a worker's columns share.
type scratch struct {
	codecs   codecs
	stored   []byte
	levels   []byte
	indices  []int32
	integers []int64
	joined   []byte
	warmed   uint64 // keeps the compiler from dropping warm's reads
}

// chunkReader decodes a column's chunks, a page at a time.
type chunkReader struct {
	file    *File
	place   int // among the file's columns
	field   *field
	column  *Column
	scratch *scratch

	codec      format.CompressionCodec
	at, end    int64 // the bytes of the chunk that are yet to be read
	rows       int   // likewise, its rows
	dictionary []float64
	page       []float64
	pending    []float64 // the end of page, which fill has yet to hand out
	counted    int       // the rows that a counter has numbered
}

func (r *chunkReader) start(g rowGroup) error {
	if r.field.counter != nil {
		return nil
	}
	c := g.Chunks[r.field.leaf]
	if c.OtherFile != "" {
		return &UnsupportedError{What: "columns that are kept in other files"}
	}
	r.codec = c.Meta.Codec
	r.at = c.Meta.DataOffset
	if 0 < c.Meta.DictionaryOffset && c.Meta.DictionaryOffset < r.at {
		r.at = c.Meta.DictionaryOffset
	}
	if r.at < 0 || c.Meta.Size < 0 || c.Meta.Size > r.file.data.Size()-r.at {
		return damaged("a column lies outside the file")
	}
	r.end = r.at + c.Meta.Size
	r.rows = int(g.Rows)
	r.dictionary = r.dictionary[:0]
	return nil
}

// fill puts the next values at the start of block and at every stride from there.
func (r *chunkReader) fill(block []float64, stride int) error {
	if c := r.field.counter; c != nil {
		for at := 0; at < len(block); at += stride {
			block[at] = c.Start + float64(r.counted)*c.Step
			r.counted++
		}
		return nil
	}
	for at := 0; at < len(block); {
		for len(r.pending) == 0 {
			if err := r.readPage(); err != nil {
				return err
			}
		}
		n := min(len(r.pending), (len(block)-at+stride-1)/stride)
		for _, v := range r.pending[:n] {
			block[at] = v
			at += stride
		}
		r.pending = r.pending[n:]
	}
	return nil
}

func (r *chunkReader) readPage() error {
	h, stored, err := r.nextPage()
	switch {
	case err != nil:
		return err
	case h.Type == format.DictionaryPage && h.DictionaryPageHeader.Valid:
		return r.readDictionary(h, stored)
	case h.Type == format.DataPage && h.DataPageHeader.Valid:
		return r.readPageV1(h, stored)
	case h.Type == format.DataPageV2 && h.DataPageHeaderV2.Valid:
		return r.readPageV2(h, stored)
	}
	return damaged("a page of no known type")
}

// nextPage returns a page as it is stored, and charges its size to the limit.
func (r *chunkReader) nextPage() (*format.PageHeader, []byte, error) {
	h, err := r.readHeader(usualHeader)
	if err != nil {
		h, err = r.readHeader(longestHeader)
	}
	if err != nil {
		return nil, nil, err
	}
	size := int64(h.CompressedPageSize)
	if size < 0 || size > r.end-r.at || h.UncompressedPageSize < 0 {
		return nil, nil, damaged("a page lies outside its column")
	}
	if err := r.file.unpacked.spend(max(size, int64(h.UncompressedPageSize), usualHeader)); err != nil {
		return nil, nil, err
	}
	stored, err := r.peek(size)
	if err != nil {
		return nil, nil, err
	}
	r.at += size
	if h.CRC != 0 && uint32(h.CRC) != crc32.ChecksumIEEE(stored) {
		return nil, nil, damaged("a page's checksum is wrong")
	}
	return h, stored, nil
}

// readHeader moves past a header of at most so many bytes.
func (r *chunkReader) readHeader(most int64) (*format.PageHeader, error) {
	raw, err := r.peek(min(most, r.end-r.at))
	if err != nil {
		return nil, err
	}
	h := &format.PageHeader{}
	length, err := decodeThrift(raw, h)
	r.at += int64(length)
	return h, err
}

func (r *chunkReader) peek(size int64) ([]byte, error) {
	s := r.scratch
	s.stored = resized(s.stored, int(size))
	return s.stored, readAt(r.file.data, s.stored, r.at)
}

// resized returns a slice of n items, whatever they hold.
func resized[T any](items []T, n int) []T { return slices.Grow(items[:0], n)[:n] }

func (r *chunkReader) unpack(stored []byte, size int32) ([]byte, error) {
	return r.scratch.codecs.unpack(r.codec, stored, int(size))
}

func (r *chunkReader) readDictionary(h *format.PageHeader, stored []byte) error {
	data, err := r.unpack(stored, h.UncompressedPageSize)
	if err != nil {
		return err
	}
	const lengthSize = 4 // of a string
	n := int(h.DictionaryPageHeader.V.NumValues)
	if n < 0 || n > len(data)/max(r.field.size, 1) || r.field.size == 0 && n > len(data)/lengthSize {
		return damaged("a dictionary is cut short")
	}
	growth := max(8*n-len(data), 0) // as float64, small values take more room
	if err := r.file.unpacked.spend(int64(growth)); err != nil {
		return err
	}
	r.dictionary = resized(r.dictionary, n)
	return r.decode(r.dictionary, format.Plain, data)
}

// readPageV1 reads a page whose levels are packed with its values, after their length.
func (r *chunkReader) readPageV1(h *format.PageHeader, stored []byte) error {
	page := h.DataPageHeader.V
	data, err := r.unpack(stored, h.UncompressedPageSize)
	if err != nil {
		return err
	}
	var levels []byte
	if r.field.optional {
		if page.DefinitionLevelEncoding != format.RLE {
			return r.unsupported(page.DefinitionLevelEncoding)
		}
		levels, data, err = cutPrefixed(data)
		if err != nil {
			return err
		}
	}
	return r.readValues(int(page.NumValues), levels, page.Encoding, data)
}

// readPageV2 reads a page whose levels stand before its packed values.
func (r *chunkReader) readPageV2(h *format.PageHeader, stored []byte) (err error) {
	page := h.DataPageHeaderV2.V
	start := page.RepetitionLevelsByteLength
	end := start + page.DefinitionLevelsByteLength
	if start < 0 || end < start || int(end) > len(stored) || end > h.UncompressedPageSize {
		return damaged("a page's levels lie outside it")
	}
	data := stored[end:]
	if isPacked := page.IsCompressed.V || !page.IsCompressed.Valid; isPacked {
		data, err = r.unpack(data, h.UncompressedPageSize-end)
		if err != nil {
			return err
		}
	}
	return r.readValues(int(page.NumValues), stored[start:end], page.Encoding, data)
}

// cutPrefixed splits off the bytes whose length data starts with.
func cutPrefixed(data []byte) (first, rest []byte, err error) {
	const lengthSize = 4
	if len(data) < lengthSize || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-lengthSize) {
		return nil, nil, errShortPage
	}
	end := lengthSize + int(binary.LittleEndian.Uint32(data))
	return data[lengthSize:end], data[end:], nil
}

// readValues decodes so many rows. In an optional column, a row has a value in data if its level is 1.
func (r *chunkReader) readValues(rows int, levels []byte, encoding format.Encoding, data []byte) (err error) {
	if rows < 0 || rows > r.rows {
		return damaged("a column has too many values")
	}
	r.rows -= rows
	r.page = resized(r.page, rows)
	r.pending = r.page
	present := rows
	if r.field.optional {
		levels, err = r.scratch.decodeBits(levels, rows)
		if err != nil {
			return err
		}
		present = bytes.Count(levels, []byte{1})
	}
	if err := r.decode(r.page[:present], encoding, data); err != nil {
		return err
	}
	for row := rows - 1; row >= present; row-- {
		if levels[row] == 1 {
			present--
			r.page[row] = r.page[present]
		} else {
			r.page[row] = math.NaN()
		}
	}
	return nil
}
