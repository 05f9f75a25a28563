package table

import "testing"

func assets(t *testing.T, f Format, content string) *Assets {
	t.Helper()
	a, err := ReadAssets(write(t, "t.csv", content), f)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestAssets(t *testing.T) {
	got := assets(t, Format{}, `Our book;;
Name;TICKER;Last Price;sd-pct;yield;region;underlying;payoff
Tencent;0700;1.234,50 €;12%;12%;NA;;"max(z; 0)"
"Put
two";NA;n/a;7,5;about 3;NA;0700;"say ""hi"""
`)
	same(t, got, &Assets{
		Columns: []string{"name", "last_price", "sd_pct", "yield", "region", "underlying", "payoff"},
		Rows: []Asset{
			{"0700", 3, map[string]Cell{
				"name": {Text: "Tencent"}, "last_price": {Text: "1.234,50 €", Number: 1234.5, IsNumber: true}, "sd_pct": {Text: "12%", Number: 12, IsNumber: true},
				"yield": {Text: "12%", Number: 0.12, IsNumber: true}, "region": {Text: "NA"}, "underlying": {}, "payoff": {Text: "max(z; 0)"},
			}},
			{"NA", 4, map[string]Cell{
				"name": {Text: "Put\ntwo"}, "last_price": {}, "sd_pct": {Text: "7,5", Number: 7.5, IsNumber: true},
				"yield": {Text: "about 3"}, "region": {Text: "NA"}, "underlying": {Text: "0700", Number: 700, IsNumber: true}, "payoff": {Text: `say "hi"`},
			}},
		},
	})
}

func TestAssetNames(t *testing.T) {
	var names []string
	for _, a := range assets(t, Format{}, "name\nON\nNULL\n'=1+1\n=\"0700\"\nNestle\u0301\n").Rows {
		names = append(names, a.Name)
	}
	same(t, names, []string{"ON", "NULL", "=1+1", "0700", "Nestlé"})
}

func TestCodePages(t *testing.T) {
	const content = "name,price\n\xc3\xe0\xe7,1\n"
	checkWarnings(t, assets(t, Format{}, content).Warnings, "set tables.encoding")
	a := assets(t, Format{Encoding: "windows-1251"}, content)
	same(t, a.Rows[0].Name, "Газ")
	checkWarnings(t, a.Warnings)
	same(t, assets(t, Format{Encoding: "windows-1251"}, "name\nГаз\n").Rows[0].Name, "Газ")
}

func TestBadAssets(t *testing.T) {
	checkRefusals(t, func(path string) error { _, err := ReadAssets(path, Format{}); return err }, []refusal{
		{"stock,price\nA,1\n", 1, "name, ticker or symbol"},
		{"name,price\nA,1\nA,2\n", 3, `duplicate name "A", first on line 2`},
		{"name,price\nA,1\n,2\n", 3, "name is empty"},
		{"name,sd pct,SD_pct\nA,1,2\n", 1, `both "sd_pct"`},
		{"name,,price\nA,1,2\n", 2, "no header"},
		{"name,payoff\nA,max(0, z, 1)\n", 2, "put quotes around"},
		{"name;price\nA;1.234\n", 2, "tables.decimal"},
		{"name;price\nA;1.5\nB;2,5\n", 3, "different decimal marks"},
	})
}
