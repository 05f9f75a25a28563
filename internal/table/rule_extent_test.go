package table

import "testing"

func TestNotesBelowLists(t *testing.T) {
	for content, want := range map[string]int{
		"name,price\nA,1\nB,2\n\nFor information only.\n":       2,
		"name,price\nA,1\nB,2\n,\nSource: our desk,\n":          2,
		"name,cap\nA,1\n\nGlobal Equity Fund Inc.,\n":           2,
		"name,sector\nA,oil\n\nB,gas\n":                         2,
		"name\nFund 1\nFund 2\n\nFund 3\n":                      3,
		"\"name\" \"price\"\n\"1\" \"A b\" 1\n\"2\" \"B\" 2\n":  2,
		"Book,ours\nSize,12.5\n\nname,price\nA,1.5\nB,2\nC,3\n": 3,
	} {
		if a, err := ReadAssets(write(t, "t.csv", content), Format{}); err != nil || len(a.Rows) != want {
			t.Errorf("%q: got %+v, %v", content, a, err)
		}
	}
}

func TestALongSentenceIsANote(t *testing.T) {
	const list = "name,sector\nA,oil\nB,gas\n\n"
	same(t, len(assets(t, Format{}, list+"Global Clean Water And Waste Index Fund Class A,\n").Rows), 3)
	same(t, len(assets(t, Format{}, list+"None of the figures above is meant to be taken as advice,\n").Rows), 2)
}
