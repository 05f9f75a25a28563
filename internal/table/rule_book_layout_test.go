package table

import "testing"

func TestWeights(t *testing.T) {
	for content, names := range map[string][2]string{
		"name,weight\nA,0.6\nB,0.4\n":                     {"A", "B"},
		"A,0.6\nB,0.4\n":                                  {"A", "B"},
		"A;60%\nB;40%\nTotal;100%\n":                      {"A", "B"},
		",0\nA,0.6\nB,0.4\n":                              {"A", "B"},
		"Book\nprice,Weight (%),Ticker\n9,60,A\n9,40,B\n": {"A", "B"},
		"A,B\n0.6,0.4\n":                                  {"A", "B"},
		",A,B\n0,0.6,0.4\n":                               {"A", "B"},
		"name,A,B\nweight,0.6,0.4\n":                      {"A", "B"},
		"7203,0.6\n0700,0.4\n":                            {"7203", "0700"},
		"7203,0700\n0.6,0.4\n":                            {"7203", "0700"},
		"name,weight,cvar\n'=1+1,0.6,1\n'Tis,0.4,2\n":     {"=1+1", "'Tis"},
	} {
		got, err := weightsAt(write(t, "t.csv", content))
		if err != nil || len(got) != 2 || got[0].Name != names[0] || got[1].Name != names[1] || got[0].Value != 0.6 || got[1].Value != 0.4 {
			t.Errorf("%q: got %v, %v", content, got, err)
		}
	}
	got, _ := weightsAt(write(t, "t.csv", "name,weight\n\nA,-1\n"))
	same(t, got, []Weight{{"A", -1, 3}})
}

func TestBadWeights(t *testing.T) {
	checkRefusals(t, readWeights, []refusal{
		{"ticker,shares\nA,100\nB,50\n", 2, "has a quantity, but no price"},
		{"ticker,shares\n7203,100\n", 2, "has a quantity, but no price"},
		{"A,\nB,0.4\nC,0.6\n", 1, `no column is headed "weight"`},
		{"A,0.5\nB,\nC,0.5\n", 2, "empty"},
		{"A,0.5\nA,0.5\n", 2, "duplicate name"},
		{"name,weight\nA,NaN\n", 2, "not a finite number"},
		{"name,weight\nA,60%\nB,40\n", 3, "percent sign"},
		{"name,weight_pct\nA,0.6\nB,0.4\n", 1, "header says percent"},
		{"7203,6758\n1,0\n", 1, "a name or a weight"},
		{"name,weight\nNestl\xe9,1\n", 2, "tables.encoding"},
	})
}
