package table

import (
	"fmt"
	"strings"
	"testing"
)

func TestHeadersNotesAndOrientation(t *testing.T) {
	for _, n := range sizes {
		plain := wide(n, "Date", iso)
		body := plain[len("Date,A,B\n"):]
		spaced := func(first func(i int) string) string {
			return strings.ReplaceAll(lines(n, func(i int) string { return first(i) + "," + pair(price, i) }), ",", " ")
		}
		across := func(corner, a, b string, date func(i int) string) string {
			row := func(cell func(i int) string) string { return strings.ReplaceAll("\n"+lines(n, cell), "\n", ",") }
			return corner + row(date) + "\n" + a + row(func(i int) string { return fmt.Sprint(price(i, 0)) }) + "\n" + b + row(func(i int) string { return fmt.Sprint(price(i, 1)) }) + "\n"
		}
		holds(t, true, Format{}, n, "A B", map[string]string{
			"note":           plain + "Source: our desk\n",
			"padded notes":   plain + ",,\nQuelle,,\nStand,2024-01-05,\n",
			"prose":          plain + "\nAs of March 3, 2024, and, unless stated, in euros, net of fees, taxes, and costs\n* Estimated\n",
			"quoted note":    strings.ReplaceAll(plain+"\n\"Past results,\nas ever\"\n\nRows,45\n", "\n", "\r\n"),
			"no blank":       plain + "Data from our desk,,\n",
			"Bloomberg":      "Start Date,1/2/2023,\nEnd Date,5/1/2023,\n,,\n,A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + body,
			"other field":    ",A,B\nDates,TOT_RETURN_INDEX,TOT_RETURN_INDEX\n" + body,
			"security":       "Security,A,B\nCurrency,USD,EUR\nDate,PX_LAST,PX_LAST\n" + body,
			"descriptions":   "Name,A,B\nCode,A(P),B(P)\nCURRENCY,E,E\n" + body,
			"groups":         "Sector,Tech,Oil\nDate,A,B\n" + body,
			"units row":      "Date,A,B\n,USD,USD\n" + body,
			"paired dates":   "Date,A,,Date,B\n" + lines(n, func(i int) string { return fmt.Sprint(iso(i), ",", price(i, 0), ",,", iso(i), ",", price(i, 1)) }),
			"R":              `"Index" "A" "B"` + "\n" + spaced(iso),
			"R row names":    `"A" "B"` + "\n" + spaced(func(i int) string { return `"` + iso(i) + `"` }),
			"R numbered":     `"Date" "A" "B"` + "\n" + spaced(func(i int) string { return fmt.Sprintf(`"%d" %s`, i+1, iso(i)) }),
			"R commas":       `"A" "B"` + "\n" + strings.ReplaceAll(spaced(iso), ".", ","),
			"R tabs":         "A\tB\n" + strings.ReplaceAll(body, ",", "\t"),
			"aligned":        "Prices at the close\n  Date    A   B \n" + strings.ReplaceAll(body, ",", "   ") + "\nSource: our desk\n",
			"across":         across("Ticker", "A", "B", iso),
			"across, titled": "Prices\n\n" + european(across("", "A", "B", iso)) + "\nSource: our desk\n",
			"across, labels": across("Name,Symbol", "Alpha,A", "Beta,B", func(i int) string { return monthAt(i).Format("Jan-06") }),
			"across, years":  across("Fund", "A", "B", func(i int) string { return fmt.Sprint(1870 + i) }),
			"across, digits": across("Fund", "A", "B", func(i int) string { return weekdayAt(i).Format("20060102") }),
		})
	}
	same(t, returns(t, nil, "scenario,Dec-24,Mar-25\nup,0.1,0.2\ndown,-0.1,-0.2\n").Names, []string{"Dec-24", "Mar-25"})
	same(t, prices(t, Format{}, nil, "Fund A\n1 234\n1 235\n").Values, [][]float64{{1234}, {1235}})
	checkRefusals(t, readPrices, []refusal{
		{"Date,A,B\n2024-01-02,1,2\nSource: us\n2024-01-03,1,2\n", 3, "1 of the header's 3 cells"},
		{"Date,A,B\n2024-01-02,1,2\n2024-01-03,1,2\n\n2024-01-04\n", 5, "1 of the header's 3 cells"},
		{"Date,A,Date,B\n2024-01-02,1,2024-01-02,2\n2024-01-03,1,2024-01-04,2\n", 3, "differs from the row's first date"},
		{"Ticker,2024-01-02,2024-01-03\nA,1,2\nB,1,x2\n", 3, `column 3: "x2" is not a finite number`},
		{"Ticker,2024-01-02,2024-01-02\nA,1,2\n", 1, "column 3: duplicate date 2024-01-02, also on column 2"},
	})
}
