package table

import (
	"fmt"
	"strings"
	"testing"
)

func percents(i int) string { return fmt.Sprintf("%7.2f,%7.2f", 100*gain(i, 0), 100*gain(i, 1)) }

func TestUnitsAndStackedTables(t *testing.T) {
	for _, n := range sizes {
		body := lines(n, func(i int) string { return monthAt(i-1110).Format("200601,") + percents(i) })
		holds(t, false, Format{}, n, "A B", map[string]string{
			"sign":    "Date,A (%),B [in %]\n" + body,
			"own row": "Date,A,B\n,%,percent\n" + body,
			"words":   "Date,A_pct,B %\n" + body,
			"points":  "Date,A (bp),B bps\n" + lines(n, func(i int) string { return fmt.Sprintf("%s,%.0f,%.0f", iso(i), 1e4*gain(i, 0), 1e4*gain(i, 1)) }),
			"signed":  "A,B\n" + lines(n, func(i int) string { return fmt.Sprintf("%.2f%%,%v", 100*gain(i, 0), gain(i, 1)) }),
		})
		const preamble = "Made from invented data, which covers farms, mills, ships, and, for the most part, mines.\nGaps are -99.99 or -999.\n\n"
		monthly := "  Monthly\n,A,B\n192606, -99.99, -999\n" + body
		annual := "\n Annual: January-December\n,A,B\n" + lines(5, func(i int) string { return fmt.Sprint("  ", 1927+i, ",", percents(i)) })
		stacked := preamble + monthly + annual + "\nCopyright 2024 Nobody\n"
		holds(t, false, Format{Units: "percent"}, n, "A B", map[string]string{"alone": preamble + monthly + "\nCopyright 2024 Nobody\n"})
		holds(t, false, Format{Units: "percent", Table: 1}, n, "A B", map[string]string{
			"first": stacked, "CRLF": strings.ReplaceAll(stacked, "\n", "\r\n"), "CR": strings.ReplaceAll(stacked, "\n", "\r"),
			"spaces": strings.ReplaceAll(stacked, ",", " "), "wider below": monthly + "\n,A,B,C,D,E,F,G\n2001,1.5,1,1,1,1,1,1\n",
		})
		holds(t, false, Format{Units: "percent", Table: 2}, 5, "A B", map[string]string{"second": stacked})
		checkRefusals(t, readReturns, []refusal{
			{stacked, n + 9, `a second table starts here; choose one by setting tables.table to 1 for line 5 ("Monthly"), 2 for line`},
			{"Date,A,B\n" + body + "Date,A,B\n" + body, n + 2, "second table"},
			{"Returns in percent\nDate,A,B\n" + body, 1, "tables.units"},
			{"A (%),B (%)\n" + lines(n, func(i int) string { return pair(gain, i) }), 1, "tables.units"},
		})
	}
	same(t, returns(t, nil, "A (%)\n-3.5%\n"), &Series{Names: []string{"A (%)"}, Values: [][]float64{{-0.035}}})
	s := returns(t, nil, "Gilt 4%,BP,60% Equity\n0.01,0.02,-0.03\n")
	same(t, s.Names, []string{"Gilt 4%", "BP", "60% Equity"})
	same(t, s.Values, [][]float64{{0.01, 0.02, -0.03}})
	if s, err := read(t, false, Format{Units: "fraction"}, "A\n-2.5\n3\n"); err != nil || s.Values[0][0] != -2.5 || s.Warnings != nil {
		t.Errorf("got %+v, %v", s, err)
	}
	if _, err := read(t, false, Format{Table: 2}, "A\n-0.1\n0.1\n"); err == nil || !strings.Contains(err.Error(), "no table 2") {
		t.Errorf("got %v", err)
	}
}

func TestUnitsInHeaders(t *testing.T) {
	for header, want := range map[string]int{
		"Gold (%)": -2, "Gold in %": -2, "Gold_pct": -2, "Gold (bp)": -4, "Gold bps": -4,
		"Gilt 4%": 0, "Shell BP": 0, "Toppct": 0, "60% Equity": 0,
	} {
		if _, shift := headerUnits(header); shift != want {
			t.Errorf("%s: got %d, want %d", header, shift, want)
		}
	}
}
