package table

import (
	"fmt"
	"strings"
	"testing"
)

func prices(t *testing.T, f Format, want []string, contents ...string) *Series {
	t.Helper()
	var paths []string
	for _, content := range contents {
		paths = append(paths, write(t, "t.csv", content))
	}
	s, err := ReadPrices(paths, want, f)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func readPrices(path string) error {
	_, err := ReadPrices([]string{path}, nil, Format{})
	return err
}

func TestExportsAgree(t *testing.T) {
	var clean *Series
	for _, name := range []string{"clean", "european", "newest_first", "yfinance"} {
		s, err := ReadPrices([]string{"testdata/" + name + ".csv"}, nil, Format{})
		if err != nil {
			t.Fatal(err)
		}
		if clean == nil {
			clean = s
		}
		same(t, s, clean)
	}
	same(t, len(clean.Values), 41)
	clean.Values = [][]float64{clean.Values[0], clean.Values[40]}
	clean.Dates = []string{clean.Dates[0], clean.Dates[40]}
	same(t, clean, &Series{
		Names:  []string{"ALFA", "BRVO", "CHRL"},
		Values: [][]float64{{48.05, 1528.33, 209.35}, {39.95, 1747.06, 187.06}},
		Dates:  []string{"2024-01-02", "2024-02-27"},
	})
}

func TestPriceLayouts(t *testing.T) {
	want := &Series{Names: []string{"A", "7203"}, Values: [][]float64{{1.5, 20}, {2.5, 30}}, Dates: []string{"2024-01-02", "2024-01-03"}}
	for name, content := range map[string]string{
		"unnamed index":  ",A,7203\n2024-01-02,1.5,20\n2024-01-03,2.5,30",
		"numbered rows":  ",date,A,7203\n0,2024-01-02,1.5,20\n1,2024-01-03,2.5,30",
		"date last":      "A,7203,Date\r1.5,20,2024-01-02\r2.5,30,2024-01-03\r",
		"preamble":       "# a, b\nPrices\nSource,Our desk\n\nDate,A,7203,\n2024-01-02,1.5,20,\n,,,\n2024-01-03,2.5,30,\n",
		"hint":           "sep=|\nDate|A|7203\n2024-01-02|1,5|20\n2024-01-03|2,5|30\n",
		"spaces":         "Date, \"A\" , 7203\n2024-01-02, \"$1.50\", 20\n2024-01-03, \"$2.50\", 30\n",
		"quoted commas":  "Date,A,7203\n2024-01-02,\"1,5\",20\n2024-01-03,\"2,5\",30\n",
		"gzip":           gzipped("Date,A,7203\n2024-01-03,2.5,30\n2024-01-02,1.5,20\n"),
		"tickers first":  "Ticker,A,A,7203,7203\nPrice,Close,Adj Close,Open,Close\nDate,,,,\n2024-01-02,9,1.5,9,20\n2024-01-03,9,2.5,9,30\n",
		"unnamed levels": ",Close,Close,Volume,Volume\n,A,7203,A,7203\nDate,,,,\n2024-01-02,1.5,20,0,0\n2024-01-03,2.5,30,0,0\n",
		"two rows":       ",Close,Close\nDate,A,7203\n2024-01-02,1.5,20\n2024-01-03,2.5,30\n",
		"long":           "date,ticker,price\n2024-01-03,A,2.5\n2024-01-02,7203,20\n2024-01-02,A,1.5\n2024-01-03,7203,30\n",
	} {
		t.Run(name, func(t *testing.T) { same(t, prices(t, Format{}, nil, content), want) })
	}
}

func TestBadPrices(t *testing.T) {
	checkRefusals(t, readPrices, []refusal{
		{"", 0, "empty"},
		{"Date,A\n", 1, "no rows"},
		{"A,B\n0.01,0.02\n-0.02,0\n", 3, `column "A": "-0.02" is not a positive price`},
		{"A,B\n1,2\n1,0\n", 3, "market.returns"},
		{"A,B\n1%,2%\n1%,2%\n", 2, "percentage"},
		{"A,B\n1,2\n1,inf\n", 3, `column "B": "inf" is not a finite number`},
		{"A,B\n1e-300,2\n1e300,2\n", 3, "too large"},
		{"A,B\n1,\n1,\n", 1, `"B" has no prices`},
		{"A,B\n1,\n1,2\n", 1, `"B" has the fewest`},
		{"A,A\n1,2\n1,2\n", 1, "duplicate header"},
		{"A;B\n1,234;2\n1,235;3\n", 2, `"1,234" may be 1234 or 1.234, and no other number shows the decimal mark; set tables.decimal`},
		{"A;B\n1,5;2\n1.5;3\n", 3, "different decimal marks"},
		{"A,B\n\"1,5\",2\n1.234,3\n", 3, "different decimal marks"},
		{"A,B,C\n1,2,3\n1,234.5,2,3\n", 3, "put quotes around"},
		{"A,B,C\n1,2,3\n1,234.5,2,\n", 3, "put quotes around"},
		{"A,B,C\n1,2,3\n1,2", 3, "2 of the header's 3 cells"},
		{"A,B\n1,2\n\"1,2\n", 3, "never closed"},
		{"2024-01-02,1.5,2.5\n2024-01-03,1.6,2.4\n", 1, "add a header row"},
		{"A,B\n48,05,12,33\n48,06,12,34\n48,07,12,35\n", 2, "only numbers"},
		{"Date,A,Shares volume\n2024-01-02,1,1\n2024-01-03,1,1\n", 1, "trading volume"},
	})
	checkRefusals(t, func(path string) error { _, err := ReadPrices([]string{path}, []string{"APPL"}, Format{}); return err }, []refusal{
		{"AAPL,B\n1,2\n1,2\n", 1, `no prices for asset "APPL"; did you mean "AAPL"?`},
	})
}

func BenchmarkRead(b *testing.B) {
	for _, c := range []struct {
		name         string
		rows, assets int
		dated        bool
	}{{"wide", 5000, 500, true}, {"narrow", 50_000, 3, true}, {"short", 250, 20, true}, {"scenarios", 100_000, 20, false}} {
		var content strings.Builder
		content.WriteString("date"[:map[bool]int{true: 4}[c.dated]])
		for j := range c.assets {
			fmt.Fprintf(&content, ",A%d", j)
		}
		for i := range c.rows {
			label, base := fmt.Sprint(i), -0.05
			if c.dated {
				label, base = formatDay(int64(i)*day), 1
			}
			content.WriteString("\n" + label)
			for j := range c.assets {
				fmt.Fprintf(&content, ",%.6f", base+float64((i+3)*(i+j+7)*7919%997)/9970)
			}
		}
		path := write(b, "t.csv", content.String())
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				var err error
				if c.dated {
					err = readPrices(path)
				} else {
					_, err = ReadReturns(path, nil, Format{})
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
