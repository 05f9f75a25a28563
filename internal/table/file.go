package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// firstBuffer holds most tables whose size is not known beforehand.
	firstBuffer = 64 << 10
	// bufferGrowth is steep so that the abandoned buffers are a small part of
	// the peak. Pages of the last one that are never filled cost nothing.
	bufferGrowth = 16

	// maxStreamBytes is the limit for a pipe or a device, whose size shows only as it fills memory.
	maxStreamBytes = 64 << 20

	utf8Mark = "\xef\xbb\xbf"
	zipMark  = "PK\x03\x04"
)

// DecodeText converts UTF-8 or UTF-16 to UTF-8 without a byte-order mark, and
// refuses anything else. The result may share memory with raw. An error has no File.
func DecodeText(raw []byte) ([]byte, error) {
	return decodeUnicode("", raw)
}

func decodeUnicode(path string, raw []byte) ([]byte, error) {
	data, err := decode(path, raw, nil)
	if err == nil && !utf8.Valid(data) {
		return nil, &Error{Unreadable, path, lineAt(data, firstInvalid(data)), "the text is not UTF-8; save the file as UTF-8"}
	}
	return data, err
}

// readBytes returns a file's bytes, decompressed.
func readBytes(files fs.FS, path string) (data []byte, err error) {
	var file fs.File
	path, _ = SplitSheet(path)
	if files != nil {
		file, err = files.Open(path)
	} else {
		file, err = os.Open(path)
	}
	if err != nil {
		return nil, readError(path, err)
	}
	defer file.Close()
	size, limit := firstBuffer, maxStreamBytes
	info, err := file.Stat()
	seeker, canSeek := file.(io.Seeker)
	regular := err == nil && info.Mode().IsRegular() && canSeek
	if regular {
		if size, limit = int(info.Size()), maxBytes; info.Size() > maxBytes {
			return nil, tooLarge(path, limit)
		}
	}
	buffered := bufio.NewReaderSize(io.LimitReader(file, maxBytes+1), firstBuffer)
	if magic, _ := buffered.Peek(2); string(magic) != "\x1f\x8b" {
		return readLimited(path, buffered, size, limit)
	}
	unzipped, err := gzip.NewReader(buffered)
	if err == nil && regular { // measure it first, so that a bomb costs no memory
		var n int64
		if n, err = io.Copy(io.Discard, io.LimitReader(unzipped, maxBytes+1)); n > maxBytes {
			return nil, tooLarge(path, limit)
		}
		if size = int(n); err == nil {
			if _, err = seeker.Seek(0, io.SeekStart); err == nil {
				err = unzipped.Reset(file)
			}
		}
	}
	if err != nil {
		return nil, readError(path, err)
	}
	return readLimited(path, unzipped, size, limit)
}

// readLimited reads r to its end, expecting about size bytes.
func readLimited(path string, r io.Reader, size, limit int) ([]byte, error) {
	data := make([]byte, 0, size+1)
	for {
		n, err := r.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		switch {
		case len(data) > limit:
			return nil, tooLarge(path, limit)
		case err == io.EOF:
			return data, nil
		case err != nil:
			return nil, readError(path, err)
		case len(data) == cap(data):
			// Text has no run of NULs: spare reading a device to the limit.
			if bytes.HasPrefix(data, []byte{0, 0, 0, 0}) {
				return nil, notText(path, 1)
			}
			data = append(make([]byte, 0, min(len(data)*bufferGrowth, limit+1)), data...)
		}
	}
}

func tooLarge(path string, limit int) error {
	return &Error{Unreadable, path, 0, fmt.Sprintf("the text is larger than the limit of %d MB", limit>>20)}
}

func notText(path string, line int) error {
	return &Error{Unreadable, path, line, "the file holds NUL bytes, so it is damaged or is not text; save it again as UTF-8"}
}

func readError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	} else if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the gzip data is cut short")
	}
	return &Error{Unreadable, path, 0, "cannot read the file: " + err.Error()}
}

// decode converts raw from the encoding that it marks, or else from page. With
// neither, it returns the bytes as they are, valid UTF-8 or not.
func decode(path string, raw []byte, page encoding.Encoding) ([]byte, error) {
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case starts(zipMark):
		return nil, &Error{Unreadable, path, 0, "this is a workbook or a zip archive, not text"}
	case starts("\xd0\xcf\x11\xe0"):
		return nil, &Error{Unreadable, path, 0, "this is an Excel 97-2003 workbook (.xls), or one with a password; save it as .xlsx or CSV, with no password"}
	case starts("PAR1") && bytes.HasSuffix(raw, []byte("PAR1")), starts("PAR1\x15"):
		return nil, &Error{Unreadable, path, 0, "this is a Parquet file; save it as CSV, as with pandas.read_parquet(path).to_csv(other)"}
	case starts(utf8Mark):
		page = nil
	case starts("\xff\xfe"), len(raw) > 1 && raw[0] != 0 && raw[1] == 0:
		page = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff"), len(raw) > 1 && raw[0] == 0 && raw[1] != 0:
		page = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case page != nil && utf8.Valid(raw):
		// One setting covers all of a problem's tables, and some may be UTF-8.
		page = nil
	}
	data := raw
	if page != nil {
		if len(raw) > maxEncodedBytes {
			return nil, &Error{Unreadable, path, 0, fmt.Sprintf("the text is larger than the limit of %d MB for its encoding; save the file as UTF-8", maxEncodedBytes>>20)}
		}
		var err error
		if data, err = readLimited(path, transform.NewReader(bytes.NewReader(raw), page.NewDecoder()), 2*len(raw), maxBytes); err != nil {
			return nil, err
		}
		if at := bytes.IndexRune(data, utf8.RuneError); at >= 0 {
			return nil, &Error{Unreadable, path, lineAt(data, at), "the text is not valid in its encoding; save the file as UTF-8, or correct tables.encoding"}
		}
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return nil, notText(path, lineAt(data, at))
	}
	return bytes.TrimPrefix(data, []byte(utf8Mark)), nil
}

// fromWindows1252 reads the bytes of s that are not UTF-8 as Windows-1252.
func fromWindows1252(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	out := make([]byte, 0, 2*len(s))
	for i, r := range s {
		if r == utf8.RuneError {
			if _, size := utf8.DecodeRuneInString(s[i:]); size == 1 {
				r = charmap.Windows1252.DecodeByte(s[i])
			}
		}
		out = utf8.AppendRune(out, r)
	}
	return string(out)
}

func firstInvalid(data []byte) int {
	at := 0
	for at < len(data) {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size == 1 {
			break
		}
		at += size
	}
	return at
}

func lineAt(data []byte, at int) int {
	return 1 + max(bytes.Count(data[:at], []byte("\n")), bytes.Count(data[:at], []byte("\r")))
}
