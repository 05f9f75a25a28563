package table

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// written has files that pandas, pyarrow, numpy and their like wrote, by the script write.py there.
const written = "testdata/written/"

var writtenNames = []string{"ASH", "BAY", "0700"}

func readWritten(t testing.TB, name string) string {
	t.Helper()
	raw, err := os.ReadFile(written + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(raw)
}

// checkTwins reads each written file that has an extension, and compares it with the CSV that pandas wrote of the same frame.
func checkTwins(t *testing.T, extension string) {
	paths, _ := filepath.Glob(written + "*-*" + extension)
	compared := 0
	for _, path := range paths {
		kind, _, _ := strings.Cut(filepath.Base(path), "-")
		twin := written + kind + ".csv"
		if _, err := os.Stat(twin); err != nil {
			continue
		}
		compared++
		t.Run(filepath.Base(path), func(t *testing.T) {
			same(t, contentOf(t, kind, path, nil), contentOf(t, kind, twin, nil))
			same(t, contentOf(t, kind, path, []string{"0700", "ASH"}), contentOf(t, kind, twin, []string{"0700", "ASH"}))
		})
	}
	if compared == 0 {
		t.Fatalf("no %s file was found", extension)
	}
}

// content is what a table holds, by name and whatever its layout.
type content struct {
	Numbers map[string][]float64
	Cells   map[string]map[string]Cell
	Dates   []string
	Partial int
}

func contentOf(t *testing.T, kind, path string, want []string) content {
	t.Helper()
	c := content{Numbers: map[string][]float64{}, Cells: map[string]map[string]Cell{}}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	addRows := func(names []string, rows [][]float64) {
		for _, row := range rows {
			for i, name := range names {
				c.Numbers[name] = append(c.Numbers[name], row[i])
			}
		}
	}
	addSeries := func(s *Series, err error) {
		t.Helper()
		check(err)
		addRows(s.Names, s.Values)
		c.Dates = s.Dates
		c.Partial = len(s.Partial)
	}
	switch kind {
	case "assets":
		a, err := ReadAssets(path, Format{})
		check(err)
		for _, asset := range a.Rows {
			c.Cells[asset.Name] = asset.Cells
		}
	case "weights":
		weights, err := weightsAt(path)
		check(err)
		for _, w := range weights {
			c.Numbers[w.Name] = []float64{w.Value}
		}
	case "correlations":
		m, err := ReadMatrix(path, want, true, Format{})
		check(err)
		addRows(m.Names, m.Values)
	case "rebalances":
		w, err := ReadDatedWeights(path, writtenNames, Format{})
		check(err)
		addRows(w.Names, w.Rows)
		c.Dates = w.Dates
	case "returns":
		addSeries(Returns(Input{Path: path, Columns: writtenNames}, want, Format{}))
	default:
		addSeries(ReadPrices([]string{path}, want, Format{}))
	}
	return c
}

func TestAFileIsNamedForItsAsset(t *testing.T) {
	for _, name := range []string{"BRK.B.csv.gz", "BRK.B.parquet", "BRK.B.snappy.parquet", "BRK.B.parquet.gzip", "BRK.B.PQ", "BRK.B.npy", "x.xlsx#BRK.B"} {
		same(t, baseName(filepath.Join("data", name)), "BRK.B")
	}
}

var benchmarkFile = flag.String("returns", "", "a file of returns for BenchmarkLoad; an array has 20 columns")

// BenchmarkLoad serves scripts/compare.py.
func BenchmarkLoad(b *testing.B) {
	if *benchmarkFile == "" {
		b.Skip("give a file with -returns")
	}
	in := Input{Path: *benchmarkFile}
	for i := range 20 {
		in.Columns = append(in.Columns, fmt.Sprint("A", i))
	}
	for b.Loop() {
		if _, err := Returns(in, nil, Format{}); err != nil {
			b.Fatal(err)
		}
	}
}
