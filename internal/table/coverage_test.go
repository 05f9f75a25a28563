package table

import (
	"testing"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// rowsOf keeps what logic may read of warnings.
func rowsOf(warnings warning.List) warning.List {
	var kept warning.List
	for _, w := range warnings {
		w.Text = ""
		w.Topic = ""
		kept = append(kept, w)
	}
	return kept
}

func TestWarningsCarryTheirRowsAndAsset(t *testing.T) {
	s := prices(t, Format{}, nil, "date,A,B\n2024-01-01,1,\n2024-01-02,1,\n2024-01-03,1,2\n2024-01-04,,\n"+
		"2024-01-05,,2\n2024-01-08,100,2\n2024-01-09,100,2\n2024-01-10,100,2\n2024-03-01,100,2\n")
	same(t, rowsOf(s.Warnings), warning.List{
		{Kind: warning.MissingRow, From: "2024-01-01", To: "2024-01-02", Asset: "B"},
		{Kind: warning.MissingRow, From: "2024-01-05", To: "2024-01-05", Asset: "A"},
		{Kind: warning.MissingRow, From: "2024-01-04", To: "2024-01-04"},
		{Kind: warning.Data, From: "2024-01-10", To: "2024-03-01"},
		{Kind: warning.Data, From: "2024-01-03", To: "2024-01-08", Asset: "A"},
	})
	same(t, s.WarningsBetween("", ""), s.Warnings)
	checkWarnings(t, s.WarningsBetween("2024-01-08", "2024-01"))
	checkWarnings(t, s.WarningsBetween("2024-01-08", ""), "51 days")
	checkWarnings(t, s.WarningsBetween("2024-01-02", "2024-01-03"), `"B" starts late, on 2024-01-03, which loses 1 period of 2`)
	checkWarnings(t, s.WarningsBetween("2025", "2023"))
}

func TestWarningsAboutAFileBelongToEveryRange(t *testing.T) {
	s := prices(t, Format{}, nil, "date,A,note\n2024-01-01,1,x\n2024-01-02,1,y\n")
	checkWarnings(t, s.WarningsBetween("2030", ""), `left out column "note"`)
}

func TestARangeOfDaysHoldsTheirTimes(t *testing.T) {
	s := prices(t, Format{}, nil, "date,A\n2024-01-02 09:00Z,1\n2024-01-02 10:00Z,100\n2024-01-03 09:00Z,100\n")
	checkWarnings(t, s.WarningsBetween("2024-01-02", "2024-01-02"), "jumps")
	checkWarnings(t, s.WarningsBetween("2024-01-02T10:00:00Z", ""))
}

func TestOldWarningsDoNotCrowdOutThoseOfARange(t *testing.T) {
	const late = mostWarnings + 5
	content := "date,Last"
	for j := range late {
		content += ",A" + string(rune('a'+j))
	}
	for i := range 8 {
		own, others := ",1.5", ",1.5"
		if i < 3 {
			others = ","
		}
		if i == 6 {
			own = ","
		}
		content += "\n" + iso(i) + own
		for range late {
			content += others
		}
	}
	s := prices(t, Format{}, nil, content)
	same(t, s.Warnings[mostWarnings:], warning.List{
		{Kind: warning.MissingRow, Text: "and 6 more warnings about lost periods", Topic: "about lost periods", From: iso(0), To: iso(6)},
	})
	checkWarnings(t, s.WarningsBetween(iso(3), ""), `"Last" has gaps, the first on `+iso(6)+", which loses 1 period of 5")
}
