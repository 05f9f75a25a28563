package table

import "testing"

func TestColumnsThatAreNoAssets(t *testing.T) {
	s := prices(t, Format{}, nil, "Date,A,Source\n2024-01-02,1,desk\n2024-01-03,2,desk\n")
	same(t, s.Names, []string{"A"})
	checkWarnings(t, s.Warnings, `left out column "Source"`)
	coded := wide(10, "Date,key", func(i int) string { return iso(i) + ",70011" })
	checkRefusals(t, readPrices, []refusal{
		{coded, 1, "never changes, like a code"},
		{"Date,,B\n2024-01-02,1,2\n2024-01-03,1,2\n", 1, "no header"},
	})
	same(t, prices(t, Format{}, []string{"key"}, coded).Names, []string{"key"})
}
