package table

import (
	"errors"
	"math"
	"slices"
	"testing"
	"unicode/utf8"
)

// FuzzReaders gives the same bytes to every reader. Each must return an *Error
// or a result that keeps its promises.
func FuzzReaders(f *testing.F) {
	for i, seed := range []string{
		"Title\nname;price;sd %\nA;1.234,5 €;12%\n\"B\";n/a;(3)\nTotal;1234,5;\n",
		"Date,A,B\n01/13/2024 4:00 PM,1.5,\n01/14/2024 4:00 PM,150,2\n15 Jan 24,1.5,2\n",
		"Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-04 15:00Z,1,2\n2024-01-07 15:00Z,1,2\n",
		"date,ticker,close\n45322,A,1\n45323,A,2\n45322,B,1\n45323,B,2\n",
		"scenario,A,B,probability\n1,-0.1,2e-1,0.5\n2,5%,-1,0.5\n",
		"sep=,\n,A,B\nA,1\nB,0.5,1\n",
		"name,weight\n'=A,60%\nB,40%\n",
		"A\tB\r0,6\t0,4\r",
		"\xff\xfeA\x00,\x001\x00",
	} {
		f.Add([]byte(seed), uint8(0))
		f.Add([]byte(seed), uint8(i))
	}
	f.Fuzz(func(t *testing.T, raw []byte, options uint8) {
		var want []string
		if options&1 != 0 {
			want = []string{"B", "A"}
		}
		format := []Format{{}, {Decimal: ",", DateOrder: "dmy"}, {Encoding: "cp932", Delimiter: ";"}, {DateOrder: "ymd"}}[options>>1&3]
		ok := func(err error) bool {
			if e, is := errors.AsType[*Error](err); err != nil && (!is || e.Message == "" || e.Line < 0) {
				t.Fatalf("malformed error %#v", err)
			}
			return err == nil
		}
		if text, err := DecodeText(raw); ok(err) && !utf8.Valid(text) {
			t.Fatal("decoded text is not UTF-8")
		}
		opened, err := newSheet("A.csv", raw, format)
		if !ok(err) {
			return
		}
		fresh := func() *sheet { s := *opened; return &s }
		if a, err := fresh().assets(); ok(err) {
			checkAssets(t, a)
		}
		if weights, err := fresh().weights(); ok(err) {
			for _, w := range weights {
				checkRows(t, [][]float64{{w.Value}}, 1, -math.MaxFloat64, math.MaxFloat64)
			}
		}
		if m, err := fresh().matrix(newWishes(want), true); ok(err) {
			checkRows(t, m.Values, len(m.Lines), -1, 1)
		}
		if s, err := fresh().returns(newWishes(want)); ok(err) {
			checkSeries(t, s, want, -math.MaxFloat64)
		}
		if h := (history{want: newWishes(want)}); ok(h.add(fresh())) {
			if s, err := h.series(); ok(err) {
				checkSeries(t, s, want, math.SmallestNonzeroFloat64)
			}
		}
	})
}

func checkAssets(t *testing.T, a *Assets) {
	for _, asset := range a.Rows {
		if asset.Name == "" || !utf8.ValidString(asset.Name) || len(asset.Cells) != len(a.Columns) {
			t.Fatalf("malformed asset %+v", asset)
		}
		for _, cell := range asset.Cells {
			checkRows(t, [][]float64{{cell.Number}}, 1, -math.MaxFloat64, math.MaxFloat64)
		}
	}
}

func checkSeries(t *testing.T, s *Series, want []string, least float64) {
	if want != nil && !slices.Equal(s.Names, want) || slices.Contains(s.Names, "") {
		t.Fatalf("got assets %q", s.Names)
	}
	checkRows(t, s.Values, len(s.Names), least, math.MaxFloat64)
	if s.Probability != nil {
		checkRows(t, [][]float64{s.Probability}, len(s.Values), 0, 1)
	}
}

func checkRows(t *testing.T, rows [][]float64, width int, least, most float64) {
	if len(rows) == 0 || width == 0 {
		t.Fatal("the result is empty")
	}
	for _, row := range rows {
		if len(row) != width || slices.ContainsFunc(row, func(v float64) bool { return !(least <= v && v <= most) }) {
			t.Fatalf("got row %v, want %d values from %v to %v", row, width, least, most)
		}
	}
}
