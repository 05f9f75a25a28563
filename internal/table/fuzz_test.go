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
		"Title\n,A,B\n192607, 1.5,-99.99\n192608,-2,1\n192609,1,1\n\nAnnual\n,A,B\n1927,1,2\n1928,2,1\n\nSource: us\n",
		"Ticker,x,2022Q1,2022Q2,2022Q3\nA,a,1,2,3\nB,b,1.5,2,\n",
		"\"A\" \"B\"\n\"Jan-19\" 1 2\n\"Feb-19\" 2 3\n",
		",A,,B,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n2024-01-02,1,2,3,4\n2024-01-03,1,2,3,4\n",
		"t,A.Open,A.Close,Close_B\n1991.5,1,2,3\n1991.75,1,2,3\n1992,1,2,3\n1992.25,1,2,3\n",
		"d,o,h,l,c\n20240102,2,4,1,3\n20240103,3,5,1,2\n20240104,2,6,2,5\n20240105,5,6,3,4\n",
		"k,when,who,x\n7,2024-01-02,A,0.1\n8,2024-01-02,B,-0.2\n7,2024-01-03,A,0.2\n8,2024-01-03,B,0.1\n",
		"s,A (%),B\nS1,1,0.1\nS2,-2,0.2\nS3,3,-0.3\nS4,1,0\nS5,2,0.5\nx,1.000,0.100\nMedian,1,0.1\n",
		"Symbol,Qty,Price,Value,Part\nA,3,2,6,60%\nB,2,2,4,40%\nTotal,,,10,\n",
		"Account,Symbol,Side,Qty,Last,Value,Value in EUR,Ccy,% of Account\nX,A,Short,3,2,6,5,USD,60%\nY,A,Long,1,2,2,2,USD,9%\nY,Cash,,,,4,4,EUR,\n",
		"S,Header,x\nS,Data,y\nOpen Positions,Header,Currency,Symbol,Quantity,Value\nOpen Positions,Data,USD,A,3,60\nCash Report,Data,Ending Cash,USD,5\n",
		"Symbol,Qty\nA,1\n\nSymbol,Qty\nB,2\nTotal,2\n",
		workbook("", "S", "Date,A,B\nd45323,1,p0.5\nd45324,r2,f3"),
		"draw,fund,ret,prob\n1,A,0.1,0.5\n1,B,-0.1,0.5\n2,B,0.2,0.5\n2,A,0,0.5\n",
		"2020.08.06,09:00,2,4,1,3.5,70\n2020.08.06,10:00,3,5,1,2,900\n2020.08.06,11:00,2,6,2,5,40\n2020.08.07,09:00,5,6,3,4,800\n",
		"Date,Time,Open,Close,Split\n20240102,930,1,8,1\n20240102,1030,0,0,\n20240102,1130,1,2,4:1\n",
		"Date,NAV,Units,AUM\n2024-01-02,2,100001,200002\n2024-01-03,3,100001,300003\n",
		readWritten(f, "prices-pages-v2.parquet"),
		readWritten(f, "assets-index.parquet"),
		readWritten(f, "returns-required.parquet"),
		readWritten(f, "prices-two-headers.parquet"),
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
		format := []Format{{}, {Decimal: ",", DateOrder: "dmy"}, {Encoding: "cp932", Delimiter: ";"}, {DateOrder: "ymd"},
			{Units: "percent", Table: 1}, {Table: 2, Delimiter: "space"}, {DateColumn: "1", ValueColumn: "3"}, {NameColumn: "2"}}[options>>1&7]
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
		if b, err := fresh().book(); ok(err) {
			weights, err := b.Weights(func(string) (float64, bool) { return 2, true })
			ok(err)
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
	if s.Dates != nil && len(s.Dates) != len(s.Values) {
		t.Fatalf("got %d dates for %d rows", len(s.Dates), len(s.Values))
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
