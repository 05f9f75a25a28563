package problemfile_test

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/spec"
)

func TestEverySpellingOfAnInlineMatrix(t *testing.T) {
	want := &spec.Table{Names: []string{"A", "0700"}, Rows: [][]float64{{0.01, -0.02}, {-1e-3, 0}}}
	const block = "market:\n  returns:\n    names: [A, 0700]\n    rows:"
	for _, source := range []string{
		`{"market":{"returns":{"rows":[[0.01,-0.02],[-1e-3,0]],"names":["A","0700"],"dates":null}}}`,
		"market: {returns: {names: [A, 0700], rows: [[0.01, -.02],\n  [-1e-3, 0,],\n  ]}}",
		block + "\n    - [0.01, -0.02] # one\n    # two\n    - [-1e-3, 0]\n  horizon: 1",
		block + "\r\n      - - 0.01\r\n        - -0.02\r\n      - - -1e-3\r\n        - 0\r\nconfidence: 0.5",
		block + ` [[&a 0.01, "-0.02"], [-1e-3, 0]]`,
		"# rows: [[1,\n" + block + " [[0.01, -0.02], [-1e-3, 0]] # rows: [[2]]",
		block + " [[null, NaN], [0.01, -0.02], [-1e-3, 0]]",
	} {
		if diff := cmp.Diff(want, et.Load(source).Market.Returns); diff != "" {
			t.Error(source, diff)
		}
	}
}

func TestRowsInAStringStayText(t *testing.T) {
	p := et.Load("assets: [{name: A, note: 'rows: [[1]]'}]")
	if got := p.Assets[0].Labels["note"]; got != "rows: [[1]]" {
		t.Errorf("got %q", got)
	}
}

func TestInlinePricesAreSortedAndJoined(t *testing.T) {
	p := et.Load(`market:
  prices:
  - {names: [A], dates: [2024-01-04, 2024-01-03, 2024-01-02], rows: [[3], [2], [1]]}
  - {names: [B], dates: [2024-01-02, 2024-01-03, 2024-01-04], rows: [[4], [null], [6]]}`)
	got := p.Market.Prices
	got.Partial = nil
	want := &spec.Table{Names: []string{"A", "B"}, Rows: [][]float64{{1, 4}, {3, 6}}, Dates: []string{"2024-01-02", "2024-01-04"}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestHeadersAreReadAsInATable(t *testing.T) {
	p := et.Load("market: {prices: {headers: [date, A], rows: [[20240103, 2.5], [20240102, 3.5]]}}")
	want := &spec.Table{Names: []string{"A"}, Rows: [][]float64{{3.5}, {2.5}}, Dates: []string{"2024-01-02", "2024-01-03"}}
	if diff := cmp.Diff(want, p.Market.Prices); diff != "" {
		t.Error(diff)
	}
}

func TestNothingIsGuessedOfAnInlineMatrix(t *testing.T) {
	// In a text file, the first column would count the rows, and the last row would be their mean.
	p := et.Load("market: {prices: {names: [id, B], rows: [[1, 2.5], [2, 3.5], [3, 1.5], [4, 7.5], [5, 2.5], [3, 3.5]]}}")
	if got := p.Market.Prices; len(got.Names) != 2 || len(got.Rows) != 6 {
		t.Errorf("got %v", got)
	}
}

func TestFaultsOfAnInlineMatrix(t *testing.T) {
	for matrix, part := range map[string]string{
		"{names: [A, B], rows: [[0.1, 0], [0.1]]}":            "row 2 has 1 values for 2 names",
		"{names: [A], headers: [A], rows: [[0.1], [0]]}":      "names or headers, not both",
		"{names: [A], rows: [[0.1], [null]]}":                 `row 2: column "A": the value is missing`,
		"{names: [A], rows: [[0.1], [.inf]]}":                 `".inf" is not a number`,
		"{names: [A], rows: [[0x1p-2]]}":                      "is not a number",
		"{names: [A, A], rows: [[0.1, 0]]}":                   "duplicate",
		"{names: [A], rows: [0.1, 0]}":                        "expected a list",
		"{names: [A], rows: []}":                              "needs names and rows",
		"{names: [A], rows: [[0.1]], dates: []}":              "0 dates for 1 rows",
		"{names: [A], rows: [[0.1]], dates: [soon]}":          `"soon" is not a date`,
		"{names: [A], rows: [[0.1]], index: [1]}":             `unknown key "index"`,
		"{names: [A], rows: [[0], [1]], probability: [1, 1]}": "sum to 2",
		"[[0.1]]": "expected a path, or a matrix",
	} {
		et.Fails(t, parse("market:\n  returns: "+matrix), spec.BadInput, "p.yaml:2: market.returns", part)
	}
}

func TestTheRowsOfAnInlineMatrixMayBeAnArray(t *testing.T) {
	t.Chdir(t.TempDir())
	const header = "{'descr': '<f8', 'fortran_order': False, 'shape': (3, 1), }\n"
	array := append([]byte("\x93NUMPY\x01\x00"), byte(len(header)), 0)
	array, err := binary.Append(append(array, header...), binary.LittleEndian, []float64{3, 2, 1})
	if err := errors.Join(err, os.WriteFile("p.npy", array, 0o644), os.WriteFile("text.npy", []byte("A\n1\n"), 0o644)); err != nil {
		t.Fatal(err)
	}
	const source = "market: {prices: {names: [A], dates: [2024-01-04, 2024-01-03, 2024-01-02], rows: p.npy}}"
	got := et.Must(engine.Read(strings.NewReader(source), "p.yaml")).Market.Prices
	want := &spec.Table{Names: []string{"A"}, Rows: [][]float64{{1}, {2}, {3}}, Dates: []string{"2024-01-02", "2024-01-03", "2024-01-04"}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	for matrix, part := range map[string]string{
		"{names: [A], dates: [2024-01-04], rows: p.npy}": "1 dates for 3 rows",
		"{names: [A, B], rows: p.npy}":                   "has 1 column",
		"{rows: p.npy}":                                  "needs names and rows",
		"{names: [A], rows: text.npy}":                   "not a .npy array",
		"{names: [A], rows: absent.npy}":                 "cannot read",
	} {
		et.Fails(t, parse("market:\n  prices: "+matrix), spec.BadInput, "p.yaml:2: market.prices", part)
	}
}

func largeMatrix(rows, assets int) map[string]any {
	random := rand.New(rand.NewPCG(1, 2))
	names := make([]string, assets)
	for j := range names {
		names[j] = fmt.Sprint("A", j)
	}
	values := make([][]float64, rows)
	for i := range values {
		for range assets {
			values[i] = append(values[i], random.NormFloat64()/100)
		}
	}
	return map[string]any{"names": names, "rows": values}
}

func TestAMatrixMayPassTheLimitOfTheFileAndKeepsItsLines(t *testing.T) {
	matrix := largeMatrix(400, 300)
	problem := map[string]any{"market": map[string]any{"returns": matrix}}
	for _, marshal := range []func(any) ([]byte, error){json.Marshal, yaml.Marshal} {
		source, err := marshal(problem)
		if err != nil {
			t.Fatal(err)
		}
		if !cmp.Equal(fmt.Sprint(matrix["rows"]), fmt.Sprint(et.Load(string(source)).Market.Returns.Rows)) {
			t.Error("the rows differ")
		}
		if source[0] != '{' {
			line := fmt.Sprintf("p.yaml:%d:", strings.Count(string(source), "\n")+1)
			et.Fails(t, parse(string(source)+"confidance: 1"), spec.BadInput, line)
		}
	}
}

func BenchmarkInlineMatrix(b *testing.B) {
	source, err := json.Marshal(map[string]any{"market": map[string]any{"returns": largeMatrix(1000, 300)}})
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := engine.Read(strings.NewReader(string(source)), "p.json"); err != nil {
			b.Fatal(err)
		}
	}
}
