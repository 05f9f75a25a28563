package table

// This file reads a matrix in numpy's .npy format, versions 1 to 3: a mark, a version, the length of
// a header, the header as a Python dict, and then the numbers. Nothing in it is ever unpickled.

import (
	"encoding/binary"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/internal/hugepages"
	"github.com/cvarbo/cvarbo/internal/table/float16"
)

const (
	npyMark = "\x93NUMPY"
	// maxNpyHeader is the most that version 1 can hold. A matrix needs about 100 bytes.
	maxNpyHeader = 1<<16 - 1
	// npyBatch is how many numbers are converted at a time, so that their bytes stay in the cache.
	npyBatch = 8192
)

// npyHeader says how the numbers of an array are stored.
type npyHeader struct {
	rows, columns int64
	byColumn      bool // Fortran's order
	kind          byte // f for floats, i for integers and u for unsigned ones
	size          int  // in bytes
	bigEndian     bool
}

// readNpy reads an array whose columns have the given names.
func readNpy(path string, file *io.SectionReader, names []string) (*frame, error) {
	h, err := readNpyHeader(path, file)
	if err != nil {
		return nil, err
	}
	if err := checkFrameSize(path, h.rows, h.columns); err != nil {
		return nil, err
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil || file.Size()-start != h.rows*h.columns*int64(h.size) {
		return nil, damagedNpy(path)
	}
	if err := h.checkNames(path, names); err != nil {
		return nil, err
	}
	values, err := h.readValues(file)
	if err != nil {
		return nil, readError(path, err)
	}
	columns := make([]frameColumn, h.columns)
	for i := range columns {
		if h.kind == 'f' && h.size < 8 {
			columns[i].holds = float32Column
		}
	}
	return &frame{header: []cellList{textCells(names...)}, columns: columns, values: values, declared: true}, nil
}

func damagedNpy(path string) error {
	return newError(Unreadable, path, 0, "the .npy file is damaged or cut short; save one array in it with numpy.save")
}

func (h npyHeader) checkNames(path string, names []string) error {
	switch int64(len(names)) {
	case h.columns:
		return nil
	case 0:
		return newError(Missing, path, 0, "a .npy array has no names, so it can only be a history of prices or returns "+
			"whose columns are the problem's assets; list the %d under assets, in the order of the columns", h.columns)
	case h.rows:
		return newError(Malformed, path, 0, "the array has %s and the problem has %s; "+
			"it seems to have a row for each asset, so save its transpose",
			plural(int(h.columns), "column"), plural(len(names), "asset"))
	}
	return newError(Malformed, path, 0, "the array has %s and the problem has %s; give a column for each asset, in order",
		plural(int(h.columns), "column"), plural(len(names), "asset"))
}

// readNpyHeader leaves r at the first number.
func readNpyHeader(path string, r io.Reader) (npyHeader, error) {
	var start [len(npyMark) + 2]byte
	if _, err := io.ReadFull(r, start[:]); err != nil {
		return npyHeader{}, damagedNpy(path)
	}
	version := start[len(npyMark)]
	if version < 1 || version > 3 {
		return npyHeader{}, newError(Unreadable, path, 0, "the .npy file is of version %d, and only 1 to 3 are read", version)
	}
	var length [4]byte
	lengthSize := len(length)
	if version == 1 {
		lengthSize = 2
	}
	_, err := io.ReadFull(r, length[:lengthSize])
	size := binary.LittleEndian.Uint32(length[:])
	if err != nil || size > maxNpyHeader {
		return npyHeader{}, damagedNpy(path)
	}
	dict := make([]byte, size)
	if _, err := io.ReadFull(r, dict); err != nil {
		return npyHeader{}, damagedNpy(path)
	}
	return parseNpyHeader(path, string(dict))
}

// dictValue returns the text of a key's value in a Python dict, if the value matches a pattern.
func dictValue(dict, key, pattern string) string {
	match := regexp.MustCompile(`['"]` + key + `['"]\s*:\s*(` + pattern + `)`).FindStringSubmatch(dict)
	if match == nil {
		return ""
	}
	return match[1]
}

func parseNpyHeader(path, dict string) (npyHeader, error) {
	dtype := dictValue(dict, "descr", `\[|'[^']*'|"[^"]*"`)
	order := dictValue(dict, "fortran_order", `True|False`)
	shape := dictValue(dict, "shape", `\([\d\sL,]*\)`)
	h := npyHeader{byColumn: order == "True"}
	if dtype == "" || order == "" || shape == "" {
		return h, damagedNpy(path)
	}
	if err := h.setType(path, strings.Trim(dtype, `'"`)); err != nil {
		return h, err
	}
	return h, h.setShape(path, shape)
}

// setType takes a type such as <f8.
func (h *npyHeader) setType(path, dtype string) error {
	const mend = "; save numbers alone, as with numpy.save(path, frame.to_numpy(dtype=float)), or save the frame as Parquet"
	h.bigEndian = strings.HasPrefix(dtype, ">")
	code := strings.TrimLeft(dtype, "<>|=")
	switch code {
	case "f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8":
		h.kind = code[0]
		h.size = atoi(code[1:])
		return nil
	case "[":
		return newError(Unreadable, path, 0, "this is a structured array, with named fields"+mend)
	case "O", "O8":
		return newError(Unreadable, path, 0, "the array holds pickled Python objects, which are never loaded"+mend)
	}
	return newError(Unreadable, path, 0, "the array's dtype is %s, and must be of floats or integers"+mend, quote(dtype))
}

// setShape takes a tuple such as (1000, 300). A vector is one column.
func (h *npyHeader) setShape(path, shape string) error {
	lengths := digitRuns(shape)
	if len(lengths) != 1 && len(lengths) != 2 {
		return newError(Malformed, path, 0,
			"the array has %s, and needs 2: a row for each period or scenario, and a column for each asset",
			plural(len(lengths), "dimension"))
	}
	lengths = append(lengths, "1")
	rows, rowsErr := strconv.ParseInt(lengths[0], 10, 64)
	columns, columnsErr := strconv.ParseInt(lengths[1], 10, 64)
	if rowsErr != nil || columnsErr != nil {
		return damagedNpy(path)
	}
	h.rows = rows
	h.columns = columns
	return nil
}

// readValues returns the numbers row after row.
func (h npyHeader) readValues(r io.Reader) ([]float64, error) {
	values := hugepages.Make[float64](int(h.rows * h.columns))
	raw := make([]byte, npyBatch*h.size)
	step := 1
	if h.byColumn {
		step = int(h.columns)
	}
	at := 0
	for left := len(values); left > 0; left -= npyBatch {
		batch := raw[:min(left, npyBatch)*h.size]
		if _, err := io.ReadFull(r, batch); err != nil {
			return nil, err
		}
		for ; len(batch) > 0; batch = batch[h.size:] {
			values[at] = h.number(batch)
			at += step
			if at >= len(values) {
				at -= len(values) - 1 // to the top of the next column
			}
		}
	}
	return values, nil
}

// number converts the number that b starts with.
func (h *npyHeader) number(b []byte) float64 {
	if h.kind == 'f' && h.size == 8 && !h.bigEndian { // the usual case, for speed
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	}
	var bits uint64
	for i := range h.size {
		at := h.size - 1 - i
		if h.bigEndian {
			at = i
		}
		bits = bits<<8 | uint64(b[at])
	}
	unused := 64 - 8*h.size
	switch {
	case h.kind == 'u':
		return float64(bits)
	case h.kind == 'i':
		return float64(int64(bits<<unused) >> unused)
	case h.size == 2:
		return float16.Value(uint16(bits))
	case h.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}
