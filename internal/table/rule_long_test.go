package table

import (
	"fmt"
	"strings"
	"testing"
)

func TestLongTables(t *testing.T) {
	for _, n := range sizes {
		for asPrices, of := range map[bool]func(i, j int) float64{true: price, false: gain} {
			files := map[string]string{}
			for header, row := range map[string]string{
				"date,TICKER,x":                  "%[1]s,%[2]s,%[3]v",
				"Wert,Papier,Tag":                "%[3]v,%[2]s,%[1]s",
				"PERMNO,caldt,TICKER,COMNAM,x":   "%[4]d,%[5]s,%[2]s,%[2]s INC,%[3]v",
				"key,when,variable,value,volume": "%[4]d,%[1]s,%[2]s,%[3]v,77%[5]s",
				"ccy,fund,day,nav":               "EUR,%[2]s,%[1]s,%[3]v",
			} {
				cells := func(i, j int) string {
					return fmt.Sprintf(row, iso(i), "AB"[j:j+1], of(i, j), 70011+j, weekdayAt(i).Format("20060102"))
				}
				files[header+" by name"] = header + "\n" + lines(2*n, func(k int) string { return cells(k%n, k/n) })
				files[header+" by date"] = european(header + "\n" + lines(2*n, func(k int) string { return cells(n-1-k/2, k%2) }))
			}
			holds(t, asPrices, Format{}, n, "A B", files)
			holds(t, asPrices, Format{}, n, "70011 70012", map[string]string{
				"codes by name": "sid,date,x\n" + lines(2*n, func(k int) string { return fmt.Sprint(70011+k/n, ",", iso(k%n), ",", of(k%n, k/n)) }),
				"codes by date": "sid,date,x\n" + lines(2*n, func(k int) string { return fmt.Sprint(70011+k%2, ",", iso(k/2), ",", of(k/2, k%2)) }),
			})
			two := "date,desk,who,x,y\n" + lines(2*n, func(k int) string {
				return fmt.Sprint(iso(k/2), ",", "PQ"[k%2:k%2+1], ",", "AB"[k%2:k%2+1], ",", of(k/2, 3), ",", of(k/2, k%2))
			})
			holds(t, asPrices, Format{NameColumn: "Who", ValueColumn: "y"}, n, "A B", map[string]string{"keys": two})
			if _, err := read(t, asPrices, Format{}, two); err == nil || !strings.Contains(err.Error(), "tables.value_column") {
				t.Errorf("got %v", err)
			}
		}
	}
	same(t, prices(t, Format{}, nil, wide(9, "Date,Name", func(i int) string { return iso(i) + ",book" })).Names, []string{"A", "B"})
	same(t, returns(t, nil, "Date,Name,Value,Growth\n2024-01-02,us,0.1,-0.1\n2024-01-03,us,-0.1,0.2\n").Names, []string{"Value", "Growth"})
	same(t, returns(t, nil, "name,value\nup,0.1\ndown,-0.1\n").Names, []string{"value"})
}
