package table

import (
	"encoding/binary"
	"errors"
	"math"
	"strings"
	"testing"
)

func TestArraysAreReadAsTheirCSV(t *testing.T) { checkTwins(t, ".npy") }

// npy writes an array of version 1.
func npy(dtype, order, shape, data string) string {
	dict := "{'descr': '" + dtype + "', 'fortran_order': " + order + ", 'shape': " + shape + ", }\n"
	return npyMark + "\x01\x00" + string(binary.LittleEndian.AppendUint16(nil, uint16(len(dict)))) + dict + data
}

func doubles(values ...float64) string {
	var raw []byte
	for _, v := range values {
		raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(v))
	}
	return string(raw)
}

func TestArraysOfIntegers(t *testing.T) {
	for content, want := range map[string][]float64{
		npy("|i1", "False", "(1, 2)", "\xff\x02"):                {-1, 2},
		npy(">i2", "False", "(1, 2)", "\xff\xfe\x01\x00"):        {-2, 256},
		npy("<u2", "False", "(1, 2)", "\xfe\xff\x00\x01"):        {65534, 256},
		npy("|u1", "True", "(3, 2)", "\x01\x02\x03\x04\x05\x06"): {1, 4, 2, 5, 3, 6},
	} {
		f, err := readNpy("t.npy", inMemory([]byte(content)), []string{"A", "B"})
		if err != nil {
			t.Fatal(err)
		}
		same(t, f.values, want)
	}
}

func TestArraysThatAreRefused(t *testing.T) {
	read := func(path string) error {
		_, err := Returns(Input{Path: path, Columns: []string{"A", "B"}}, nil, Format{})
		return err
	}
	whole := npy("<f8", "False", "(3, 2)", doubles(0.1, 0.2, -0.1, 0, 0.3, -0.2))
	nan := math.NaN()
	checkRefusals(t, read, []refusal{
		{whole[:len(whole)-1], 0, "damaged or cut short"},
		{whole[:20], 0, "damaged or cut short"},
		{whole + whole, 0, "save one array"},
		{npy("<f8", "False", "(2, 3)", doubles(1, 2, 3, 4, 5, 6)), 0, "save its transpose"},
		{npy("<f8", "False", "(1, 1, 2)", doubles(1, 2)), 0, "3 dimensions"},
		{npy("<f8", "False", "(0, 2)", ""), 0, "empty"},
		{npy("<f8", "False", "(4611686018427387904, 2)", ""), 0, "limit"},
		{npy("<c16", "False", "(1, 2)", ""), 0, `"<c16"`},
		{npy("<f8", "False", "(3, 2)", doubles(0.1, 0.2, -0.1, nan, 0.3, -0.2)), 0, `row 2: column "B": the value is missing`},
		{npy("<f8", "False", "(3, 2)", doubles(0.1, 0.2, math.Inf(1), 0, 0.3, -0.2)), 0, `row 2: column "A": "+Inf" is not a finite number`},
		{readWritten(t, "objects.npy"), 0, "never loaded"},
		{readWritten(t, "records.npy"), 0, "structured array"},
	})
	checkRefusals(t, readPrices, []refusal{{whole, 0, "list the 2 under assets"}})
}

// FuzzNpyHeader gives a header to an array of 48 bytes. One that is accepted must account for exactly those.
func FuzzNpyHeader(f *testing.F) {
	f.Add("{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }")
	f.Add(`{"shape":(12L,2L),"fortran_order":True,"descr":">f2"}`)
	f.Add("{'descr': [('a', '<i8')], 'fortran_order': False, 'shape': (6,)}")
	f.Fuzz(func(t *testing.T, dict string) {
		const size = 48
		raw := binary.LittleEndian.AppendUint32([]byte(npyMark+"\x02\x00"), uint32(len(dict)))
		raw = append(raw, dict+strings.Repeat("\x01", size)...)
		read, err := readNpy("t.npy", inMemory(raw), []string{"A", "B"})
		if _, isOurs := errors.AsType[*Error](err); err != nil && !isOurs {
			t.Fatalf("malformed error %#v", err)
		}
		if err == nil && (len(read.columns) != 2 || len(read.values) == 0 || size%len(read.values) != 0) {
			t.Fatalf("got %d values in %d columns", len(read.values), len(read.columns))
		}
	})
}
