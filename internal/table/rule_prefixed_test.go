package table

import "testing"

func TestHeadersPartIntoANameAndAField(t *testing.T) {
	for header, want := range map[string][2]string{
		"BRK.B.Close":    {"BRK.B", "Close"},
		"A_Adj Close":    {"A", "Adj Close"},
		"Volume_A":       {"A", "Volume"},
		"('Close', 'A')": {"A", "Close"},
		"Adj Close":      {},
		"BRK.B":          {},
	} {
		name, field := splitField(header)
		same(t, [2]string{name, field}, want)
	}
}

func TestAColumnBesidePrefixedBarsMustBeListed(t *testing.T) {
	const content = "Date,A.Open,A.Close,mavg\n2024-01-02,1,2,3\n2024-01-03,4,5,6\n"
	same(t, prices(t, Format{}, []string{"A", "mavg"}, content).Values[0], []float64{2, 3})
	checkRefusals(t, readPrices, []refusal{{content, 1, "something computed from the bars"}})
}
