package table

import "testing"

func TestPartialRowsAloneServeOnlyABacktest(t *testing.T) {
	apart := func(n int) string {
		return "date,A,B\n" + lines(n, func(i int) string { return iso(i) + []string{",1.5,", ",,2.5"}[2*i/n] })
	}
	s := prices(t, Format{}, nil, apart(30))
	if s.TooFew == nil || len(s.Partial) != 30 {
		t.Errorf("got %d partial rows, and %v", len(s.Partial), s.TooFew)
	}
	checkRefusals(t, readPrices, []refusal{{apart(6), 1, "the least is 2"}})
}
