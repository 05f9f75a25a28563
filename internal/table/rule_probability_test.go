package table

import "testing"

func TestProbabilitiesFollowTheirRows(t *testing.T) {
	same(t, returns(t, nil, "date,Probability,A\n2024-01-03,0.75,-0.1\n2024-01-02,0.25,0.2\n"), &Series{
		Names: []string{"A"}, Values: [][]float64{{0.2}, {-0.1}}, Probability: []float64{0.25, 0.75}, Dates: []string{"2024-01-02", "2024-01-03"},
	})
	s := returns(t, nil, "A,probability\n-0.1,0.498\n0.1,0.498\n")
	same(t, s.Probability, []float64{0.5, 0.5})
	checkWarnings(t, s.Warnings, "sum to 0.996")
}

func TestProbabilitiesMayBeRounded(t *testing.T) {
	checkWarnings(t, returns(t, nil, "A,prob\n-0.1,0.33\n0,0.33\n0.1,0.33\n").Warnings, "sum to 0.99")
	checkWarnings(t, returns(t, nil, "A,prob\n-0.1,0.3333333\n0,0.3333333\n0.1,0.3333333\n").Warnings)
	checkWarnings(t, returns(t, nil, "A,weight\n-0.1,0.4\n0.1,-0.6\n").Warnings, "was not read as probabilities")
}
