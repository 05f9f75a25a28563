package parquet

// This file decodes DELTA_BYTE_ARRAY, in which each value shares a prefix with the one before. A page has the
// prefixes' lengths, and then the suffixes as DELTA_LENGTH_BYTE_ARRAY. The module's decoder would unpack it with no limit.

import (
	"encoding/binary"

	"github.com/parquet-go/parquet-go/encoding/delta"
)

func (r *chunkReader) decodeAfterPrefixes(values []float64, data []byte) error {
	end, err := measureDeltas(data, len(values))
	if err != nil {
		return err
	}
	if !statesDeltas(data[end:], len(values)) {
		return errShortPage
	}
	prefixes, err := new(delta.BinaryPackedEncoding).DecodeInt32(nil, data[:end])
	if err != nil {
		return damaged(err)
	}
	suffixes, offsets, err := new(delta.LengthByteArrayEncoding).DecodeByteArray(nil, data[end:], nil)
	if err != nil {
		return damaged(err)
	}
	var value []byte
	for i := range values {
		if prefixes[i] < 0 || int(prefixes[i]) > len(value) {
			return damaged("a prefix is longer than the value before it")
		}
		value = append(value[:prefixes[i]], suffixes[offsets[i]:offsets[i+1]]...)
		values[i], err = r.fromBytes(value)
		if err != nil {
			return err
		}
	}
	return nil
}

// measureDeltas returns the length of the n values in DELTA_BINARY_PACKED that data starts with. The header has the first value.
// Each block then has its least difference, the width in bits of each of its miniblocks, and those miniblocks that hold values.
func measureDeltas(data []byte, n int) (length int, err error) {
	const largestBlock = 1 << 16 // values; writers use 128 to 2,048
	var header [4]uint64
	for i := range header {
		var size int
		header[i], size = binary.Uvarint(data[length:])
		if size <= 0 {
			return 0, errShortPage
		}
		length += size
	}
	perBlock, miniblocks, count := header[0], header[1], header[2]
	if count != uint64(n) || perBlock > largestBlock || miniblocks == 0 || miniblocks > perBlock {
		return 0, errShortPage
	}
	perMiniblock := int(perBlock / miniblocks)
	for left := n - 1; left > 0; {
		_, size := binary.Uvarint(data[length:])
		if size <= 0 || length+size+int(miniblocks) > len(data) {
			return 0, errShortPage
		}
		widths := data[length+size:][:miniblocks]
		length += size + len(widths)
		for i := 0; i < len(widths) && left > 0; i++ {
			length += int(widths[i]) * perMiniblock / 8
			left -= perMiniblock
		}
		if length > len(data) {
			return 0, errShortPage
		}
	}
	return length, nil
}
