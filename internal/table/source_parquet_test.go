//go:build !slim

package table

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestParquetIsReadAsItsCSV(t *testing.T) { checkTwins(t, ".parquet") }

func TestParquetSaysWhichColumnsItLeftOut(t *testing.T) {
	files := fstest.MapFS{"p.parquet": {Data: []byte(readWritten(t, "prices-arrow.parquet"))}}
	s, err := ReadPrices([]string{"p.parquet"}, nil, Format{Files: files})
	if err != nil {
		t.Fatal(err)
	}
	if left := s.Readings[0].LeftOut; !slices.ContainsFunc(left, func(note string) bool { return strings.Contains(note, `"tags"`) }) {
		t.Errorf("left out %q", left)
	}
}

func TestParquetThatIsRefused(t *testing.T) {
	whole := readWritten(t, "prices-pages-v2.parquet")
	checkRefusals(t, readPrices, []refusal{
		{whole[:len(whole)/2], 0, "damaged or cut short"},
		{whole[:40] + "?" + whole[41:], 0, "damaged or cut short"},
		{"PAR1", 0, "damaged or cut short"},
		{"PARE\x00\x00\x00\x00PARE", 0, "encryption"},
		{readWritten(t, "too-many-rows.parquet"), 0, "limit of 3000000 rows"},
		{readWritten(t, "unpacks-too-far.parquet"), 0, "unpacks to more than the limit"},
		{readWritten(t, "brotli.parquet"), 0, "the compression BROTLI"},
		{readWritten(t, "no-rows.parquet"), 0, "empty"},
		{readWritten(t, "only-lists.parquet"), 0, "one value to a cell"},
		{readWritten(t, "weeks.parquet"), 0, `column "week" has periods other than`},
		{readWritten(t, "returns-no-index.parquet"), 0, "is not a positive price"},
	})
	same(t, prices(t, Format{}, nil, "PAR1,PARE\n1,2\n3,4\n").Names, []string{"PAR1", "PARE"})
}

func TestParquetWithAnyByteChangedGivesAnErrorOrATable(t *testing.T) {
	for _, name := range []string{"prices-lz4.parquet", "prices-long-plain.parquet"} {
		raw := []byte(readWritten(t, name))
		for at := 0; at < len(raw); at += 3 {
			raw[at] ^= 0xff
			_, err := newSheet(name, raw, Format{})
			if _, isOurs := errors.AsType[*Error](err); err != nil && !isOurs {
				t.Fatalf("%s, byte %d: %#v", name, at, err)
			}
			raw[at] ^= 0xff
		}
	}
}

func TestCacheKeepsParquetAndArraysUntilTheyChange(t *testing.T) {
	for _, names := range [][2]string{{"returns-no-index.parquet", "returns-filtered.parquet"}, {"returns-c.npy", "returns-fortran.npy"}} {
		cache := NewCache(func(fs.FileInfo) bool { return false })
		in := Input{Path: write(t, names[0], readWritten(t, names[0])), Columns: writtenNames}
		read := func() *Series {
			s, err := cache.Returns(in, nil, Format{})
			if err != nil {
				t.Fatal(err)
			}
			return s
		}
		first := read()
		if read() != first {
			t.Errorf("%s was read again", names[0])
		}
		if err := os.WriteFile(in.Path, []byte(readWritten(t, names[1])), 0o600); err != nil {
			t.Fatal(err)
		}
		if read() == first {
			t.Errorf("%s was kept after it changed", names[0])
		}
	}
}

func TestParquetOfOneAssetWithAColumnOfSplits(t *testing.T) {
	s, err := ReadPrices([]string{written + "ASH.parquet"}, nil, Format{})
	if err != nil {
		t.Fatal(err)
	}
	same(t, s.Names, []string{"ASH"})
	checkWarnings(t, s.Warnings, "1.25-for-1")
}
