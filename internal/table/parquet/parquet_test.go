package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/format"
)

// The table package compares each of these files with its CSV.
const written = "../testdata/written/"

var roomy = Limits{Footer: 1 << 24, Unpacked: 1 << 24, Text: 1 << 20}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	raw, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func read(raw []byte, limits Limits) (*File, []float64, error) {
	const mostEntries = 1 << 22
	f, err := Open(io.NewSectionReader(bytes.NewReader(raw), 0, int64(len(raw))), limits)
	if err != nil {
		return nil, nil, err
	}
	if f.Rows > mostEntries || int(f.Rows)*len(f.Columns) > mostEntries {
		return nil, nil, ErrTooLarge
	}
	values := make([]float64, int(f.Rows)*len(f.Columns))
	return f, values, f.Read(values)
}

func TestWorkersFillEveryEntry(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	_, values, err := read(readFile(t, written+"large.parquet"), roomy)
	if err != nil || len(values) != 140_000*16 {
		t.Fatalf("got %d values, %v", len(values), err)
	}
	for at, got := range values {
		want := float64(at/16%7 + at%16)
		if want == 9 && !math.IsNaN(got) || want != 9 && got != want {
			t.Fatalf("row %d, column %d: got %v", at/16, at%16, got)
		}
	}
}

func TestLimits(t *testing.T) {
	raw := readFile(t, written+"prices-long-plain.parquet")
	for _, limits := range []Limits{{100, 1 << 20, 1 << 20}, {1 << 20, 100, 1 << 20}, {1 << 20, 1 << 20, 100}} {
		if _, _, err := read(raw, limits); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%+v: got %v", limits, err)
		}
	}
}

func TestAFooterCannotClaimMemoryOrStack(t *testing.T) {
	const mostBytes = 16 << 20
	for name, footer := range map[string]string{
		"a list of 2^31 columns": "\x29\xfc\xff\xff\xff\xff\x07",
		"structures in depth":    strings.Repeat("\xfc", 1<<22),
		"lists in depth":         "\xf9" + strings.Repeat("\x19", 1<<22),
		"both, by turns":         strings.Repeat("\xf9\x2c\x00", 1<<20),
	} {
		raw := binary.LittleEndian.AppendUint32([]byte("PAR1"+footer), uint32(len(footer)))
		raw = append(raw, "PAR1"...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := read(raw, roomy)
		runtime.ReadMemStats(&after)
		if !errors.Is(err, ErrDamaged) || after.TotalAlloc-before.TotalAlloc > mostBytes || after.StackSys > before.StackSys+mostBytes {
			t.Errorf("%s: got %.80v, with %d bytes", name, err, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func TestARunCannotGoFarBeyondItsPage(t *testing.T) {
	run := append(binary.AppendUvarint(nil, 1<<30<<1), 1)
	if _, err := new(scratch).decodeBits(run, 10); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestDamagedPagesDoNotUnpack(t *testing.T) {
	var c codecs
	defer c.close()
	for _, codec := range []format.CompressionCodec{format.Snappy, format.Zstd, format.Lz4Raw, format.Gzip} {
		if _, err := c.unpack(codec, []byte("\xff\xff\xff\xff\x07 and more"), 100); !errors.Is(err, ErrDamaged) {
			t.Errorf("%v: got %v", codec, err)
		}
	}
}

// FuzzRead checks that a failure has a known cause, and that every entry of a column of text has its text.
func FuzzRead(f *testing.F) {
	paths, _ := filepath.Glob(written + "*.parquet")
	for _, path := range paths {
		if raw := readFile(f, path); len(raw) < 6000 {
			f.Add(raw)
		}
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		file, values, err := read(raw, roomy)
		if err != nil {
			_, isUnsupported := errors.AsType[*UnsupportedError](err)
			if !isUnsupported && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrTooLarge) {
				t.Fatal(err)
			}
			return
		}
		for at, v := range values {
			if c := &file.Columns[at%len(file.Columns)]; c.Kind == Text && (v < 0 || v >= float64(len(c.Texts))) {
				t.Fatalf("column %q has entry %v and %d texts", c.Header, v, len(c.Texts))
			}
		}
	})
}
