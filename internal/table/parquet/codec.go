package parquet

import (
	"bytes"
	"compress/gzip"
	"io"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

var errWrongSize = damaged("a page does not unpack to its stated size")

// codecs unpacks pages, never to more than the size that their headers state.
type codecs struct {
	buffer []byte
	zstd   *zstd.Decoder
}

func (c *codecs) close() {
	if c.zstd != nil {
		c.zstd.Close()
	}
}

// unpack returns bytes that are valid until it is called again.
func (c *codecs) unpack(codec format.CompressionCodec, stored []byte, size int) ([]byte, error) {
	if codec == format.Uncompressed {
		return stored, nil
	}
	if size == 0 {
		return nil, nil
	}
	c.buffer = resized(c.buffer, size)
	var n int
	var err error
	switch codec {
	case format.Snappy:
		n, err = unpackSnappy(c.buffer, stored)
	case format.Zstd:
		n, err = c.unpackZstd(stored)
	case format.Lz4Raw:
		n, err = lz4.UncompressBlock(stored, c.buffer)
	case format.Gzip:
		n, err = unpackGzip(c.buffer, stored)
	default: // Brotli is rare, and its module would link net/http
		return nil, &UnsupportedError{What: "the compression " + codec.String()}
	}
	if err != nil {
		return nil, damaged(err)
	}
	if n != size {
		return nil, errWrongSize
	}
	return c.buffer, nil
}

func unpackSnappy(into, stored []byte) (int, error) {
	n, err := snappy.DecodedLen(stored)
	if err != nil || n != len(into) {
		return n, err
	}
	_, err = snappy.Decode(into, stored)
	return n, err
}

func (c *codecs) unpackZstd(stored []byte) (n int, err error) {
	if c.zstd == nil {
		c.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
		if err != nil {
			return 0, err
		}
	}
	c.buffer, err = c.zstd.DecodeAll(stored, c.buffer[:0])
	return len(c.buffer), err
}

func unpackGzip(into, stored []byte) (int, error) {
	r, err := gzip.NewReader(bytes.NewReader(stored))
	if err != nil {
		return 0, err
	}
	n, err := io.ReadFull(r, into)
	if err != nil {
		return n, err
	}
	more, err := io.Copy(io.Discard, io.LimitReader(r, 1)) // on to the end, where the checksum is tested
	return n + int(more), err
}
