package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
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
	gzipMark = "\x1f\x8b"
)

// DecodeText converts UTF-8 or UTF-16 to UTF-8 without a byte-order mark, and
// refuses anything else. The result may share memory with raw. An error has no File.
func DecodeText(raw []byte) ([]byte, error) {
	return decodeUnicode("", raw)
}

func decodeUnicode(path string, raw []byte) ([]byte, error) {
	data, err := decode(path, raw, nil)
	if err == nil && !utf8.Valid(data) {
		line := lineAt(data, firstInvalid(data))
		return nil, newError(Unreadable, path, line, "the text is not UTF-8; save the file as UTF-8")
	}
	return data, err
}

// SplitSheet parts a path such as book.xlsx#Prices into the file and the sheet.
func SplitSheet(path string) (file, sheet string) {
	for at := range len(path) {
		if path[at] != '#' {
			continue
		}
		extension := strings.ToLower(path[max(0, at-len(".xlsx")):at])
		if extension == ".xlsx" || extension == ".xlsm" {
			return path[:at], path[at+1:]
		}
	}
	return path, ""
}

// readBytes returns a file's bytes, decompressed.
func readBytes(files fs.FS, path string) ([]byte, error) {
	path, _ = SplitSheet(path)
	file, err := open(files, path)
	if err != nil {
		return nil, readError(path, err)
	}
	defer file.Close()
	return readOpened(path, file)
}

func readOpened(path string, file fs.File) ([]byte, error) {
	info, err := file.Stat()
	seeker, canSeek := file.(io.ReadSeeker)
	if err != nil || !info.Mode().IsRegular() || !canSeek {
		return readStream(path, file) // which needs to know nothing of the file
	}
	if info.Size() > maxBytes {
		return nil, tooLarge(path, maxBytes)
	}
	return readRegular(path, seeker, int(info.Size()))
}

func open(files fs.FS, path string) (fs.File, error) {
	if files != nil {
		return files.Open(path)
	}
	return os.Open(path)
}

// inPlace returns a reader of any part of a file, or nil if it can only be read from start to end.
func inPlace(file fs.File) *io.SectionReader {
	info, err := file.Stat()
	parts, hasParts := file.(io.ReaderAt)
	if err != nil || !info.Mode().IsRegular() || !hasParts {
		return nil
	}
	return io.NewSectionReader(parts, 0, info.Size())
}

func inMemory(raw []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(raw), 0, int64(len(raw)))
}

// hasMark reports whether a file has some bytes at an offset.
func hasMark(file *io.SectionReader, offset int64, mark string) bool {
	found := make([]byte, len(mark))
	n, _ := file.ReadAt(found, offset) // a fault is met again when the file is read
	return string(found[:n]) == mark
}

func holdsFrame(file *io.SectionReader) bool { return hasMark(file, 0, npyMark) || isParquet(file) }

// isParquet tells a Parquet file, whole or cut short, from text whose first header starts with the same letters.
func isParquet(file *io.SectionReader) bool {
	const startOfPage = "\x15"
	for _, mark := range []string{"PAR1", "PARE"} { // the second is encrypted
		if hasMark(file, 0, mark) && (hasMark(file, file.Size()-int64(len(mark)), mark) || hasMark(file, 0, mark+startOfPage)) {
			return true
		}
	}
	return false
}

// peekGzip returns a reader of all of r, and whether that is gzip data. A fault in reading is met again by the reader.
func peekGzip(r io.Reader) (io.Reader, bool) {
	buffered := bufio.NewReaderSize(io.LimitReader(r, maxBytes+1), firstBuffer)
	start, _ := buffered.Peek(len(gzipMark))
	return buffered, string(start) == gzipMark
}

// readStream reads a pipe or a device.
func readStream(path string, file io.Reader) ([]byte, error) {
	r, zipped := peekGzip(file)
	if !zipped {
		return readLimited(path, r, firstBuffer, maxStreamBytes)
	}
	unzipped, err := gzip.NewReader(r)
	if err != nil {
		return nil, readError(path, err)
	}
	return readLimited(path, unzipped, firstBuffer, maxStreamBytes)
}

// readRegular reads a file of a known size. It measures gzip data first, so that a bomb costs no memory.
func readRegular(path string, file io.ReadSeeker, size int) ([]byte, error) {
	r, zipped := peekGzip(file)
	if !zipped {
		return readLimited(path, r, size, maxBytes)
	}
	unzipped, err := gzip.NewReader(r)
	if err != nil {
		return nil, readError(path, err)
	}
	unzippedSize, err := io.Copy(io.Discard, io.LimitReader(unzipped, maxBytes+1))
	if unzippedSize > maxBytes {
		return nil, tooLarge(path, maxBytes)
	}
	if err != nil {
		return nil, readError(path, err)
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, readError(path, err)
	}
	if err := unzipped.Reset(file); err != nil {
		return nil, readError(path, err)
	}
	return readLimited(path, unzipped, int(unzippedSize), maxBytes)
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
			larger := make([]byte, 0, min(len(data)*bufferGrowth, limit+1))
			data = append(larger, data...)
		}
	}
}

func tooLarge(path string, limit int) error {
	return newError(TooLarge, path, 0, "the text is larger than the limit of %d MB", limit>>20)
}

func notText(path string, line int) error {
	return newError(Unreadable, path, line,
		"the file holds NUL bytes, so it is damaged or is not text; save it again as UTF-8")
}

func readError(path string, err error) error {
	cause := err.Error()
	if errors.Is(err, io.ErrUnexpectedEOF) {
		cause = "the gzip data is cut short"
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		cause = pathErr.Err.Error()
	}
	return newError(Unreadable, path, 0, "cannot read the file: %s", cause)
}

// decode converts raw from the encoding that it marks, or else from page. With
// neither, it returns the bytes as they are, valid UTF-8 or not.
func decode(path string, raw []byte, page encoding.Encoding) ([]byte, error) {
	if what := otherFormat(raw); what != "" {
		return nil, newError(Unreadable, path, 0, "this is %s", what)
	}
	data, err := toUTF8(path, raw, encodingOf(raw, page))
	if err != nil {
		return nil, err
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return nil, notText(path, lineAt(data, at))
	}
	return bytes.TrimPrefix(data, []byte(utf8Mark)), nil
}

func startsWith(raw []byte, mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }

// otherFormat says what raw is and what to do about it, or returns "" if it may be text.
func otherFormat(raw []byte) string {
	switch {
	case startsWith(raw, zipMark):
		return "a workbook or a zip archive, not text"
	case startsWith(raw, "\xd0\xcf\x11\xe0"):
		return "an Excel 97-2003 workbook (.xls), or one with a password; save it as .xlsx or CSV, with no password"
	case isParquet(inMemory(raw)):
		return "a Parquet file, not text"
	}
	return ""
}

// encodingOf returns nil if raw needs no conversion.
func encodingOf(raw []byte, page encoding.Encoding) encoding.Encoding {
	switch {
	case startsWith(raw, utf8Mark):
		return nil
	case startsWith(raw, "\xff\xfe"), len(raw) > 1 && raw[0] != 0 && raw[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case startsWith(raw, "\xfe\xff"), len(raw) > 1 && raw[0] == 0 && raw[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case page != nil && utf8.Valid(raw):
		return nil // one setting covers all of a problem's tables, and some may be UTF-8
	}
	return page
}

func toUTF8(path string, raw []byte, page encoding.Encoding) ([]byte, error) {
	if page == nil {
		return raw, nil
	}
	if len(raw) > maxEncodedBytes {
		return nil, newError(TooLarge, path, 0,
			"the text is larger than the limit of %d MB for its encoding; save the file as UTF-8", maxEncodedBytes>>20)
	}
	decoded := transform.NewReader(bytes.NewReader(raw), page.NewDecoder())
	data, err := readLimited(path, decoded, 2*len(raw), maxBytes)
	if err != nil {
		return nil, err
	}
	if at := bytes.IndexRune(data, utf8.RuneError); at >= 0 {
		return nil, newError(Unreadable, path, lineAt(data, at),
			"the text is not valid in its encoding; save the file as UTF-8, or correct tables.encoding")
	}
	return data, nil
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
