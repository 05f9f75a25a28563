package table

import "testing"

func returns(t *testing.T, want []string, content string) *Series {
	t.Helper()
	s, err := ReadReturns(write(t, "t.csv", content), want, Format{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestReturnLayouts(t *testing.T) {
	want := &Series{Names: []string{"A", "B"}, Values: [][]float64{{0.01, -1}, {-0.02, 14}}}
	for _, content := range []string{
		"A,B\n0.01,-1\n-0.02,14\n",
		",A,B\n0,NaN,NaN\n1,0.01,-1\n2,-0.02,14\n",
		",scenario,A,B\n0,1.0,0.01,-1\n1,2.0,-0.02,14\n",
		"Scenario;A;B\nOct 1987;1%;-100%\nBase;(2%);1400%\n",
		"story,A,B\ncrash,1e-2,-1\nboom,-2e-2,14\n",
	} {
		same(t, returns(t, nil, content), want)
	}
	same(t, returns(t, []string{"A", "B"}, "b,C,a\n-1,x,0.01\n14,y,-0.02\n"), want)
	same(t, returns(t, nil, "A\n-250%\n0.3\n").Values, [][]float64{{-2.5}, {0.3}})
}

func TestDatedReturnsMayHaveGaps(t *testing.T) {
	s := returns(t, nil, "date,A,B\n2024-01-02,,\n2024-01-03,0.1,\n2024-01-04,-0.1,0.2\n")
	same(t, s.Values, [][]float64{{-0.1, 0.2}})
	checkWarnings(t, s.Warnings, `"B" starts late`)
}

func TestBadReturns(t *testing.T) {
	checkRefusals(t, func(path string) error { _, err := ReadReturns(path, nil, Format{}); return err }, []refusal{
		{"A,B\n48.05,1528\n47.46,1519\n", 2, `column "A": 48.05 and the other values are all positive, like prices`},
		{"A,B\n1.01,0.99\n0.98,1.02\n", 2, "gross returns"},
		{"Date,Open,Close\n2024-01-02,0.1,0.1\n", 1, "market.prices"},
		{"A,B\n0.5,1.2\n0.3,-2.1\n", 3, `column "B": "-2.1" is a loss of more than 100%`},
		{"A,B\n0.1,0.1\n-0.1,\n", 3, `column "B": the value is missing`},
		{"A,probability\n0.1,1.5\n-0.1,-0.5\n", 3, "negative"},
		{"A,probability\n0.1,0.5\n-0.1,0.4\n", 1, "sum to 0.9"},
		{"scenario,A\nup,0.2\ndown,-0.1\nMean,0.05\n", 4, "summary"},
		{"0.1,0.2\n-0.1,0.3\n", 1, "add a header row"},
	})
}
