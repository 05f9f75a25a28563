package table

import (
	"bytes"
	"compress/gzip"
	"os"
	"strings"
	"testing"
)

func gzipped(content string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	w.Write([]byte(content))
	w.Close()
	return b.String()
}

func readText(path string) ([]byte, error) {
	raw, err := readBytes(nil, path)
	if err != nil {
		return nil, err
	}
	return decodeUnicode(path, raw)
}

func TestTextDecodes(t *testing.T) {
	for _, content := range []string{
		"aé", "\xef\xbb\xbfaé", "\xff\xfea\x00\xe9\x00", "\xfe\xff\x00a\x00\xe9", "a\x00\xe9\x00", gzipped("\xff\xfea\x00\xe9\x00"),
	} {
		if got, err := readText(write(t, "t", content)); string(got) != "aé" || err != nil {
			t.Errorf("%q: got %q, %v", content, got, err)
		}
	}
	long := strings.Repeat("0123456789", firstBuffer)
	if got, err := readText(write(t, "t", gzipped(long))); string(got) != long || err != nil {
		t.Errorf("got %d of %d bytes, %v", len(got), len(long), err)
	}
}

func TestTextRefuses(t *testing.T) {
	packed := gzipped("name,price\nA,1\n")
	checkRefusals(t, func(path string) error { _, err := readText(path); return err }, []refusal{
		{"a\nb\xe9", 2, "not UTF-8"},
		{"ab\n\ncd\x00", 3, "NUL"},
		{"PK\x03\x04", 0, "a workbook or a zip archive"},
		{"\xff\xfea\x00b", 1, "not valid in its encoding"},
		{packed[:len(packed)-6], 0, "cut short"},
	})
	if _, err := readText("absent.csv"); err == nil || !strings.HasPrefix(err.Error(), "absent.csv: cannot read") {
		t.Errorf("got %v", err)
	}
}

func TestLimits(t *testing.T) {
	checkRefusals(t, func(path string) error { _, err := ReadReturns(path, nil, Format{}); return err }, []refusal{
		{strings.Repeat("x", maxRowBytes+1), 1, "row is longer than the limit"},
		{strings.Repeat("x,", maxColumns+1), 1, "20000 columns"},
		{strings.Repeat("\n", maxLines), 0, "3000000 lines"},
		{strings.Repeat("x,", 99) + "x\n" + strings.Repeat("0\n", maxCells/100), 0, "25000000 cells"},
		{gzipped(strings.Repeat("\x00", 2*firstBuffer)), 1, "NUL"},
	})
	path := write(t, "sparse", "")
	if err := os.Truncate(path, maxBytes+1); err != nil {
		t.Fatal(err)
	}
	if _, err := readText(path); err == nil || !strings.Contains(err.Error(), "256 MB") {
		t.Errorf("got %v", err)
	}
}
