package table

import (
	"cmp"
	"strings"
	"testing"
)

func TestExpiriesComeOutInISOForm(t *testing.T) {
	for written, want := range map[string]string{
		"2024-12-20|2025-01-17":     "2024-12-20|2025-01-17",
		"12/20/2024|01/03/2025":     "2024-12-20|2025-01-03",
		"05.12.2024|03.01.2025":     "2024-12-05|2025-01-03",
		"20-Dec-24|Jan 17, 2025":    "2024-12-20|2025-01-17",
		"20DEC24|17JAN25":           "2024-12-20|2025-01-17",
		"20241220|":                 "2024-12-20|",
		"2024-12-20 00:00:00|never": "2024-12-20|never",
		"12/20/2024 4:00 PM|":       "2024-12-20|",
		"12/05/2024|01/03/2025":     "12/05/2024|01/03/2025",
		"Dec 2024|0.25":             "Dec 2024|0.25",
	} {
		first, second, _ := strings.Cut(written, "|")
		chain := assets(t, Format{}, "Contract\tType\tExpiry\tStrike\nP1\tput\t"+first+"\t95\nC1\tcall\t"+second+"\t105\n")
		a, b := chain.Rows[0].Cells["expiry"], chain.Rows[1].Cells["expiry"]
		same(t, cmp.Or(a.Day, a.Text)+"|"+cmp.Or(b.Day, b.Text), want)
		same(t, a.Text, first)
		same(t, chain.Rows[0].Cells["type"].Text, "put")
	}
	same(t, assets(t, Format{DateOrder: "mdy"}, "name,maturity\nP,12/05/2024\n").Rows[0].Cells["maturity"].Day, "2024-12-05")
	same(t, assets(t, Format{}, "name,series\nP,20-Dec-24\n").Rows[0].Cells["series"].Day, "")
}

func TestSideTables(t *testing.T) {
	same(t, assets(t, Format{}, "Symbol,GICS Sector\nA,Energy\n").Rows[0].Cells, map[string]Cell{"gics_sector": {Text: "Energy"}})
	quotes := assets(t, Format{}, "Instrument;Bid;Ask\nA;9,5;10,5\nB;-;20\n")
	same(t, quotes.Rows[0].Cells["ask"].Number, 10.5)
	same(t, quotes.Rows[1].Cells["bid"], Cell{})
}
