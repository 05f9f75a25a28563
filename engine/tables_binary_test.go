//go:build !slim

package engine_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// book.xlsx, written by openpyxl, has a sheet for each key that takes a table. Each must give what its text does.
func TestWorkbookWhereverATableIsTaken(t *testing.T) {
	book := string(must(os.ReadFile("testdata/tables/book.xlsx")))
	texts := map[string]string{
		"Prices":       "Day,A,B\n2024-01-01,100,50\n2024-01-02,110,45\n2024-01-03,99,54\n2024-01-04,99,27\n",
		"Returns":      "Day,A,B\n2024-01-02,0.1,-0.1\n2024-01-03,-0.1,0.2\n2024-01-04,0,-0.5\n",
		"Assets":       "name,price,m,s\nA,100,0.1,0.2\nB,50,0.05,0.1\n",
		"Factors":      "name,price,m,s\nF,10,0,0.1\n",
		"Correlations": ",A,B\nA,1,0.5\nB,0.5,1\n",
		"Covariances":  ",A,B\nA,0.04,0.01\nB,0.01,0.01\n",
		"Held":         "name,weight\nA,0.6\nB,0.4\n",
	}
	var files []string
	for name, content := range texts {
		files = append(files, name, content)
	}
	for _, source := range []string{
		"market: {prices: @Prices}\nholdings: @Held",
		"market: {returns: @Returns}\nbenchmark: @Held",
		"assets: @Assets\nmarket: {mean: price * (1 + m), sd: price * s, correlation: @Correlations}",
		"assets: @Assets\nfactors: @Factors\nmarket: {mean: price * (1 + m), sd: price * s}",
		"market: {covariance: @Covariances}",
	} {
		want := evaluate(t, must(load(strings.ReplaceAll(source, "@", "")+tableRules, files...)), "equal")
		p := must(load(strings.ReplaceAll(source, "@", "book.xlsx#")+tableRules, "book.xlsx", book))
		got := evaluate(t, p, "equal")
		if diff := cmp.Diff(string(must(json.Marshal(want))), string(must(json.Marshal(got)))); diff != "" || len(got.Tables) != strings.Count(source, "@") || p.Tables()[0] != "book.xlsx" {
			t.Errorf("%s: read %+v from %q\n%s", source, got.Tables, p.Tables(), diff)
		}
	}
	_, err := load("market: {prices: book.xlsx}", "book.xlsx", book)
	fails(t, err, engine.BadInput, "p.yaml:1", `"Prices"`, "tables.sheet")
	same := evaluate(t, must(load("market: {prices: book.xlsx}\ntables: {sheet: Prices}"+tableRules, "book.xlsx", book)), "B=1")
	near(t, "CVaR", same.CVaR, (0.5+0.1/2)/1.5, 1e-6)
}

// pandas wrote each of these frames as Parquet and as CSV.
func TestParquetWhereverATableIsTaken(t *testing.T) {
	var files, asParquet, asText []string
	for kind, how := range map[string]string{"prices": "tokyo", "returns": "filtered", "assets": "index", "weights": "series", "correlations": "index"} {
		for _, name := range []string{kind + ".csv", kind + "-" + how + ".parquet"} {
			files = append(files, name, string(must(os.ReadFile("../internal/table/testdata/written/"+name))))
		}
		asParquet = append(asParquet, "@"+kind, kind+"-"+how+".parquet")
		asText = append(asText, "@"+kind, kind+".csv")
	}
	for _, source := range []string{
		"market: {prices: @prices}\nholdings: @weights",
		"market: {returns: @returns}\nbenchmark: @weights",
		"assets: @assets\nmarket: {mean: 100, sd: '10 * (cap ?? 1)', correlation: @correlations}\npayoff: z / 100 - 1",
	} {
		result := func(paths []string) string {
			p := must(load(strings.NewReplacer(paths...).Replace(source)+tableRules, files...))
			r := evaluate(t, p, "equal")
			r.Warnings = nil // they name the files
			return string(must(json.Marshal(r)))
		}
		if diff := cmp.Diff(result(asText), result(asParquet)); diff != "" {
			t.Errorf("%s:\n%s", source, diff)
		}
	}
}

// In these tables of assets, the second row's cap is a formula that was saved without its value.
func TestAnUncalculatedFormulaIsRefusedOnlyIfItIsRead(t *testing.T) {
	for _, writer := range []string{"openpyxl", "xlsxwriter"} {
		book := string(must(os.ReadFile("../internal/table/testdata/written/formula-" + writer + ".xlsx")))
		check := func(constraints string) error {
			p, err := load("assets: a.xlsx\nmarket: {mean: 1, sd: 0.1}\npayoff: z - 1\nconstraints: "+constraints, "a.xlsx", book)
			if err != nil {
				return err
			}
			_, err = engine.Check(t.Context(), p, engine.Options{})
			return err
		}
		if err := check("{max_weight: 0.9}"); err != nil {
			t.Errorf("%s: %v", writer, err)
		}
		for _, constraints := range []string{"{max_weight: 'cap ?? 1'}", "{groups: [{by: cap, max: 1}]}"} {
			fails(t, check(constraints), engine.BadInput, "cap", "saved without its value")
		}
	}
}
