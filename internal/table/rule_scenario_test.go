package table

import (
	"fmt"
	"testing"
)

func TestLongScenarios(t *testing.T) {
	for _, n := range sizes {
		files := map[string]string{}
		for header, row := range map[string]string{
			"draw,fund,ret":            "%[1]d,%[2]s,%[3]v",
			"sim,asset,price,return":   "%[1]d,%[2]s,10.%[4]d1,%[3]v",
			"Fall,Anlage,x":            "%[1]d,%[2]s,%[3]v",
			"scenario,variable,value":  "S%[1]d,%[2]s,%[3]v",
			"ticker,world,return":      "%[2]s,w%[1]d,%[3]v",
			",path,asset,sector,gain":  "%[4]d,%[1]d,%[2]s,tech,%[3]v",
			"Nr,Ticker,Branche,Ertrag": "%[1]d,%[2]s,tech,%[3]v",
		} {
			cells := func(k, i, j int) string { return fmt.Sprintf(row, i+1, "AB"[j:j+1], gain(i, j), k) }
			files[header+" by name"] = header + "\n" + lines(2*n, func(k int) string { return cells(k, k%n, k/n) })
			files[header+" by scenario"] = european(header + "\n" + lines(2*n, func(k int) string { return cells(k, k/2, k%2) }))
		}
		holds(t, false, Format{}, n, "A B", files)
		holds(t, false, Format{NameColumn: "who", DateColumn: "b"}, n, "A B", map[string]string{
			"keys": "a,b,who,x\n" + lines(2*n, func(k int) string { return fmt.Sprint(7*k, ",n", k/2, ",", "AB"[k%2:k%2+1], ",", gain(k/2, k%2)) }),
		})
	}
}

func TestLongScenariosAreMatchedByName(t *testing.T) {
	s := returns(t, nil, "scenario,asset,return,probability\nup,A,0.1,0.75\ndown,A,-0.2,0.25\ndown,B,0.3,0.25\nup,B,-0.4,0.75\n")
	same(t, s.Values, [][]float64{{0.1, -0.4}, {-0.2, 0.3}})
	same(t, s.Probability, []float64{0.75, 0.25})
	checkWarnings(t, s.Warnings)
}

func TestBadLongScenarios(t *testing.T) {
	checkRefusals(t, readReturns, []refusal{
		{"scenario,asset,return\n1,A,0.1\n1,B,-0.1\n2,A,0.2\n", 4, `scenario "2" has no return for "B"`},
		{"scenario,asset,return\n1,A,0.1\n1,B,-0.1\n1,A,0.2\n", 4, `has "A" on line 2 too`},
		{"scenario,asset,return,prob\n1,A,0.1,1\n1,B,-0.1,0.5\n", 3, "another probability"},
		{"p,q,x\nup,A,0.1\nup,B,-0.1\ndown,A,0.2\ndown,B,0.1\n", 1, "tables.name_column"},
	})
}

func TestWholeReturnsAreNoScenarios(t *testing.T) {
	same(t, returns(t, nil, "name,CASH,A\nup,0,0.1\nflat,0,0.01\ndown,0,-0.1\ncrash,0,-0.3\n").Names, []string{"CASH", "A"})
}
