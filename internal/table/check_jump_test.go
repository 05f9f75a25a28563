package table

import "testing"

func TestJumpAndBack(t *testing.T) {
	s := prices(t, Format{}, nil, "A,B\n1.5,2\n150,2\n1.4,2\n")
	same(t, s.Values, [][]float64{{1.5, 2}, {150, 2}, {1.4, 2}})
	checkWarnings(t, s.Warnings, `:3: the price of "A" jumps 100 times, from 1.5 to 150, and back on line 4`)
}

func TestJumpsThatAreNotRememberedStillWarn(t *testing.T) {
	s := prices(t, Format{}, nil, "date,A\n"+lines(300, func(i int) string { return iso(i) + []string{",1.5", ",150"}[i%2] }))
	same(t, len(s.coverage.assets[0].jumps) < 200, true)
	checkWarnings(t, s.WarningsBetween(iso(290), ""), "jumps 100 times")
}
