package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// lines joins what row makes of 0 to n-1.
func lines(n int, row func(i int) string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(row(i) + "\n")
	}
	return b.String()
}

// backward reverses the lines after the first.
func backward(content string) string {
	rows := strings.Split(strings.TrimSuffix(content, "\n"), "\n")
	slices.Reverse(rows[1:])
	return strings.Join(rows, "\n") + "\n"
}

func european(content string) string { return strings.NewReplacer(",", ";", ".", ",").Replace(content) }

func weekdayAt(i int) time.Time { return time.Date(2023, 1, 2+i+i/5*2, 0, 0, 0, 0, time.UTC) }
func iso(i int) string          { return weekdayAt(i).Format(time.DateOnly) }
func monthAt(i int) time.Time   { return time.Date(2019, time.Month(1+i), 1, 0, 0, 0, 0, time.UTC) }

// gain and price are invented returns and prices of asset j.
func gain(i, j int) float64 {
	return math.Round(300*rand.New(rand.NewPCG(uint64(i), uint64(j))).NormFloat64()) / 1e4
}

func price(i, j int) float64 {
	v := 50 * float64(j+1)
	for k := range i + 1 {
		v *= 1 + gain(k, j)
	}
	return math.Round(100*v) / 100
}

// pair is the two assets' cells in row i.
func pair(of func(i, j int) float64, i int) string { return fmt.Sprintf("%v,%v", of(i, 0), of(i, 1)) }

// wide has a first column and the prices of A and B.
func wide(n int, header string, first func(i int) string) string {
	return header + ",A,B\n" + lines(n, func(i int) string { return first(i) + "," + pair(price, i) })
}

func read(t *testing.T, asPrices bool, f Format, content string) (*Series, error) {
	if asPrices {
		return ReadPrices([]string{write(t, "A.csv", content)}, nil, f)
	}
	return ReadReturns(write(t, "A.csv", content), nil, f)
}

// holds checks that each file gives the first n rows of the named assets.
func holds(t *testing.T, asPrices bool, f Format, n int, names string, files map[string]string) {
	t.Helper()
	of := map[bool]func(i, j int) float64{true: price, false: gain}[asPrices]
	want := make([][]float64, n)
	for i := range want {
		for j := range strings.Fields(names) {
			want[i] = append(want[i], of(i, j))
		}
	}
	for name, content := range files {
		s, err := read(t, asPrices, f, content)
		if err != nil {
			t.Errorf("%s, %d rows: %v", name, n, err)
		} else if strings.Join(s.Names, " ") != names || !slices.EqualFunc(s.Values, want, slices.Equal) || !slices.IsSorted(s.Dates) {
			t.Errorf("%s, %d rows: got %d rows of %q, from %v; %q", name, n, len(s.Values), s.Names, s.Values[0], s.Warnings.Texts())
		}
	}
}

// sizes lie on both sides of the sample that the rules judge.
var sizes = []int{14, 45, 150}

func readReturns(path string) error { _, err := ReadReturns(path, nil, Format{}); return err }
