package parquet

// This file decodes a page's values, and gives each as the float64 that its column's Kind calls for.

import (
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"

	"github.com/cvarbo/cvarbo/internal/table/float16"
)

// oldDictionary is PLAIN_DICTIONARY, which is how files of version 1 name the same encoding.
const oldDictionary format.Encoding = 2

var errShortPage = damaged("a page has the wrong number of values")

func (r *chunkReader) unsupported(e format.Encoding) error {
	return &UnsupportedError{Column: r.field.name, What: "the encoding " + e.String()}
}

// decode fills values.
func (r *chunkReader) decode(values []float64, e format.Encoding, data []byte) error {
	c := r.field
	switch {
	case len(values) == 0:
		return nil
	case e == format.RLEDictionary, e == oldDictionary:
		return r.lookUp(values, data)
	case c.physical == format.Boolean && (e == format.Plain || e == format.RLE):
		return r.decodeBooleans(values, e, data)
	case c.physical == format.ByteArray && e == format.Plain:
		return r.decodeStrings(values, data)
	case c.physical == format.ByteArray && e == format.DeltaLengthByteArray:
		return r.decodeStringsAfterLengths(values, data)
	case e == format.DeltaByteArray && !c.isInteger() && (c.physical == format.ByteArray || c.decimal):
		return r.decodeAfterPrefixes(values, data)
	case c.isInteger() && e == format.DeltaBinaryPacked:
		return r.decodeDeltas(values, data)
	case c.size == 0, e != format.Plain && e != format.ByteStreamSplit:
		return r.unsupported(e)
	case len(data) < len(values)*c.size:
		return errShortPage
	case e == format.ByteStreamSplit:
		data = r.scratch.joinStreams(data, len(values), c.size)
	}
	c.decodePlain(values, data)
	return nil
}

// lookUp decodes indices into the dictionary: their width in bits, and then their runs.
func (r *chunkReader) lookUp(values []float64, data []byte) error {
	if len(data) == 0 {
		return errShortPage
	}
	length, err := measureRuns(data[1:], int(data[0]), len(values))
	if err != nil {
		return err
	}
	s := r.scratch
	s.indices, err = new(rle.DictionaryEncoding).DecodeInt32(s.indices, data[:1+length])
	if err != nil {
		return damaged(err)
	}
	dictionary := r.dictionary
	if len(dictionary) <= perCacheLine*len(values) {
		s.warm(dictionary)
	}
	for i, index := range s.indices[:len(values)] {
		if uint(index) >= uint(len(dictionary)) {
			return damaged("a value is not in the dictionary")
		}
		values[i] = dictionary[index]
	}
	return nil
}

const perCacheLine = 8

// warm reads a dictionary in order, since the other columns have pushed it out of the cache, and reads in order are quick.
func (s *scratch) warm(dictionary []float64) {
	var bits uint64
	for i := 0; i < len(dictionary); i += perCacheLine {
		bits |= math.Float64bits(dictionary[i])
	}
	s.warmed = bits
}

// decodeBits decodes n bits from their runs, each to a byte.
func (s *scratch) decodeBits(runs []byte, n int) ([]byte, error) {
	length, err := measureRuns(runs, 1, n)
	if err != nil {
		return nil, err
	}
	s.levels, err = (&rle.Encoding{BitWidth: 1}).DecodeLevels(s.levels, runs[:length])
	if err != nil {
		return nil, damaged(err)
	}
	return s.levels[:n], nil
}

// measureRuns returns the length of the runs that hold n values of so many bits. It refuses
// a run that goes far beyond them, for which the decoder would set memory aside.
func measureRuns(runs []byte, bits, n int) (length int, err error) {
	const mostPadding = 1024 // writers fill up their last group of packed values
	for n > 0 {
		header, size := binary.Uvarint(runs[length:])
		if size <= 0 || header>>1 == 0 || header>>1 > uint64(n+mostPadding) {
			return 0, errShortPage
		}
		count := int(header >> 1)
		if isPacked := header&1 == 1; isPacked { // in groups of 8
			length += size + count*bits
			n -= 8 * count
		} else {
			length += size + (bits+7)/8
			n -= count
		}
		if length > len(runs) {
			return 0, errShortPage
		}
	}
	return length, nil
}

func (r *chunkReader) decodeBooleans(values []float64, e format.Encoding, data []byte) error {
	r.column.Texts = []string{"False", "True"}
	if e == format.Plain {
		if 8*len(data) < len(values) {
			return errShortPage
		}
		for i := range values {
			values[i] = float64(data[i/8] >> (i % 8) & 1)
		}
		return nil
	}
	runs, _, err := cutPrefixed(data)
	if err != nil {
		return err
	}
	bits, err := new(scratch).decodeBits(runs, len(values)) // the shared one holds the page's levels
	for i, bit := range bits {
		values[i] = float64(bit & 1)
	}
	return err
}

func (r *chunkReader) decodeStrings(values []float64, data []byte) (err error) {
	for i := range values {
		var value []byte
		value, data, err = cutPrefixed(data)
		if err != nil {
			return err
		}
		values[i], err = r.fromBytes(value)
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *chunkReader) decodeStringsAfterLengths(values []float64, data []byte) error {
	if !statesDeltas(data, len(values)) {
		return errShortPage
	}
	joined, offsets, err := new(delta.LengthByteArrayEncoding).DecodeByteArray(nil, data, nil)
	if err != nil {
		return damaged(err)
	}
	for i := range values {
		values[i], err = r.fromBytes(joined[offsets[i]:offsets[i+1]])
		if err != nil {
			return err
		}
	}
	return nil
}

// fromBytes returns the entry for a value of no fixed size: a decimal, or else text.
func (r *chunkReader) fromBytes(value []byte) (float64, error) {
	if r.field.decimal {
		if len(value) > longestDecimal {
			return 0, damaged("a decimal is too long")
		}
		return r.field.fromBigEndian(value), nil
	}
	const stringSize = 16
	if err := r.file.text.spend(int64(stringSize + len(value))); err != nil {
		return 0, err
	}
	r.column.Texts = append(r.column.Texts, string(value))
	return float64(len(r.column.Texts) - 1), nil
}

// statesDeltas reports whether a block of differences says that it has n values, in the third number of its header.
func statesDeltas(data []byte, n int) bool {
	var number uint64
	for range 3 {
		var size int
		number, size = binary.Uvarint(data)
		if size <= 0 {
			return false
		}
		data = data[size:]
	}
	return number == uint64(n)
}

func (r *chunkReader) decodeDeltas(values []float64, data []byte) (err error) {
	if !statesDeltas(data, len(values)) {
		return errShortPage
	}
	s := r.scratch
	if r.field.physical == format.Int32 {
		s.indices, err = new(delta.BinaryPackedEncoding).DecodeInt32(s.indices, data)
		if err != nil {
			return damaged(err)
		}
		for i := range values {
			values[i] = r.field.fromInt32(s.indices[i])
		}
		return nil
	}
	s.integers, err = new(delta.BinaryPackedEncoding).DecodeInt64(s.integers, data)
	if err != nil {
		return damaged(err)
	}
	for i := range values {
		values[i] = r.field.fromInt64(s.integers[i])
	}
	return nil
}

// joinStreams returns n values that were stored as all their first bytes, then all their second bytes, and so on.
func (s *scratch) joinStreams(data []byte, n, size int) []byte {
	s.joined = resized(s.joined, n*size)
	for stream := range size {
		for i, b := range data[stream*n:][:n] {
			s.joined[i*size+stream] = b
		}
	}
	return s.joined
}

// decodePlain takes values of one size, of which data has enough.
func (c *field) decodePlain(values []float64, data []byte) {
	if c.physical == format.Double { // the usual case, for speed
		for i := range values {
			values[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i : 8*i+8]))
		}
		return
	}
	for i := range values {
		values[i] = c.fromPlain(data[i*c.size:][:c.size])
	}
}

func (c *field) fromPlain(value []byte) float64 {
	switch {
	case c.physical == format.Float:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(value)))
	case c.physical == format.Int32:
		return c.fromInt32(int32(binary.LittleEndian.Uint32(value)))
	case c.physical == format.Int64:
		return c.fromInt64(int64(binary.LittleEndian.Uint64(value)))
	case c.physical == format.Int96:
		const julianDayOf1970 = 2440588
		days := int64(binary.LittleEndian.Uint32(value[8:])) - julianDayOf1970
		return microseconds(days, day) + microseconds(int64(binary.LittleEndian.Uint64(value)), time.Nanosecond)
	case c.kind == Float32:
		return float16.Value(binary.LittleEndian.Uint16(value))
	}
	return c.fromBigEndian(value)
}

func (c *field) fromInt32(n int32) float64 {
	if c.unsigned {
		return float64(uint32(n))
	}
	return c.fromInt64(int64(n))
}

func (c *field) fromInt64(n int64) float64 {
	switch {
	case c.months != 0:
		return float64(time.Unix(0, 0).UTC().AddDate(0, int(n)*c.months, 0).UnixMicro())
	case c.unit != 0:
		return microseconds(n, c.unit)
	case c.decimal:
		return c.fromUnscaled(n)
	case c.unsigned:
		return float64(uint64(n))
	}
	return float64(n)
}

func microseconds(n int64, unit time.Duration) float64 {
	if unit < time.Microsecond {
		return float64(n / int64(time.Microsecond/unit))
	}
	return float64(n) * float64(unit/time.Microsecond)
}

// fromUnscaled returns the float64 nearest to a decimal. One division gives it if both of its terms are exact.
func (c *field) fromUnscaled(n int64) float64 {
	const exactInteger, exactPower = 1 << 53, 22
	if -exactInteger <= n && n <= exactInteger && 0 <= c.scale && c.scale <= exactPower {
		return float64(n) / math.Pow10(c.scale)
	}
	return c.fromDigits(strconv.FormatInt(n, 10))
}

// fromBigEndian takes a decimal's digits in two's complement.
func (c *field) fromBigEndian(value []byte) float64 {
	var n big.Int
	n.SetBytes(value)
	if len(value) > 0 && value[0] >= 0x80 {
		n.Sub(&n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
	}
	if n.IsInt64() {
		return c.fromUnscaled(n.Int64())
	}
	return c.fromDigits(n.String())
}

func (c *field) fromDigits(digits string) float64 {
	v, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-c.scale), 64) // out of range it is an infinity, which is refused as a number
	return v
}
