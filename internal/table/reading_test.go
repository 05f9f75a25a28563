package table

import "testing"

func TestReading(t *testing.T) {
	path := write(t, "t.csv", "Our funds\nMonth,A (%),B (%),C (%)\n2020-02,1.5,2,3\n2020-01,-1,2,3\n2020-03,-1,-2,3\n\nSource: us\n")
	s, err := ReadReturns(path, []string{"A", "B"}, Format{})
	if err != nil {
		t.Fatal(err)
	}
	same(t, s.Readings, []Reading{{
		File: path, Holds: "returns", Layout: "a column for each asset", Rows: 3, DateColumn: "Month", From: "2020-01-01", To: "2020-03-01",
		Frequency: "monthly", Units: "percent", Assets: []string{"A", "B"},
		LeftOut: []string{`notes from line 7: "Source: us"`, `1 line above the values, from line 1: "Our funds"`, `column "C (%)"`},
	}})
}
