package table

import (
	"math"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func datedWeightsOf(content string) (*DatedWeights, error) {
	files := fstest.MapFS{"w.csv": {Data: []byte(content)}}
	return ReadDatedWeights("w.csv", []string{"AAA", "BBB", "W"}, Format{Files: files, Units: "bp", DateColumn: "of the history"})
}

func TestDatedWeightsInEveryLayout(t *testing.T) {
	want := &DatedWeights{
		Names: []string{"AAA", "BBB"}, Dates: []string{"2024-01-31", "2024-02-29"}, Rows: [][]float64{{0.25, 0.75}, {1, math.NaN()}},
	}
	for name, content := range map[string]string{
		"wide":           "date,AAA,BBB\n2024-01-31,0.25,0.75\n2024-02-29,1,\n",
		"newest first":   ",aaa,bbb\n2024-02-29,1,NaN\n2024-01-31,0.25,0.75\n",
		"signs":          "date,AAA,BBB\n2024-01-31,25%,75%\n2024-02-29,100%,\n",
		"sums of 100":    "date,AAA,BBB\n2024-01-31,25,75\n2024-02-29,100,\n",
		"headed percent": "date,AAA (%),BBB (%)\n2024-01-31,25,75\n2024-02-29,100,\n",
		"others":         "date,AAA,BBB,Cash,Total,OLD,note\n2024-01-31,0.25,0.75,0,1,0,buy\n2024-02-29,1,,0,1,,sell\n",
		"decimal comma":  "Datum;AAA;BBB\n31.01.2024;0,25;0,75\n29.02.2024;1;\n",
		"dates across":   "asset,2024-01-31,2024-02-29\nAAA,0.25,1\nBBB,0.75,\n",
		"long":           "date,ticker,price,weight\n2024-01-31,AAA,9.5,0.25\n2024-01-31,BBB,8.5,0.75\n2024-02-29,AAA,9.1,1\n",
		"long, unheaded": "date,what,share\n2024-01-31,AAA,0.25\n2024-01-31,BBB,0.75\n2024-02-29,AAA,1\n",
	} {
		got, err := datedWeightsOf(content)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.IgnoreFields(DatedWeights{}, "Warnings")); diff != "" {
			t.Error(name, diff)
		}
	}
}

func TestSmallTablesOfDatedWeights(t *testing.T) {
	for content, want := range map[string][][]float64{
		"date,AAA,BBB\n2024-01-31,1,0\n":                                    {{1, 0}},
		"date,W\n2024-01-31,1\n":                                            {{1}},
		"date,ticker,weight\n2024-01-31,AAA,1\n":                            {{1}},
		"date,asset,weight\n2024-01-31,AAA,1\n2024-02-29,CASH,1\n":          {{1}, {0}},
		"date,AAA,BBB,Cash\n2024-01-31,5,5,90\n2024-02-29,1,0,99\n":         {{0.05, 0.05}, {0.01, 0}},
		"date,AAA,Cash,Total\n2024-01-31,60,40,100\n2024-02-29,,100,100\n":  {{0.6}, {0}},
		"date,asset,weight\n2024-01-31,AAA,10\n2024-01-31,USD,90\n":         {{0.1}},
		"date,AAA,BBB\n2024-01-31,,\n2024-02-29,1.5,-0.5\n2024-03-28,0,0\n": {{1.5, -0.5}, {0, 0}},
	} {
		got, err := datedWeightsOf(content)
		if err != nil {
			t.Errorf("%q: %v", content, err)
			continue
		}
		if diff := cmp.Diff(want, got.Rows); diff != "" {
			t.Error(content, diff)
		}
	}
}

func TestWeightsDatedByAWholePeriodGetAWarning(t *testing.T) {
	for date, want := range map[string]bool{
		"2024-01": true, "Jan 2024": true, "01/2024": true, "202401": true, "2024Q1": true, "2024M01": true,
		"2024-01-01": false, "1 Jan 2024": false, "20240101": false, "01Jan2024": false, "2024-01-01 16:00": false,
	} {
		got, err := datedWeightsOf("date,AAA\n" + date + ",1\n")
		if err != nil {
			t.Errorf("%s: %v", date, err)
			continue
		}
		if strings.Contains(strings.Join(got.Warnings.Texts(), "\n"), "names no day") != want {
			t.Errorf("%s: got %v", date, got.Warnings)
		}
	}
}

func TestBadDatedWeightsAreRefused(t *testing.T) {
	for content, words := range map[string]string{
		"date,AAA,BBBB\n2024-01-31,0.5,0.5\n":                                  `did you mean "BBB"`,
		"date,ticker,weight\n2024-01-31,AAA,0.5\n2024-01-31,ZZZ,0.5\n":         `w.csv:3: "ZZZ" has a weight`,
		"ticker,weight\nAAA,0.5\nBBB,0.5\n":                                    "no dates",
		"date,AAA\n2024-01-31,0.5\n2024-01-31,1\n":                             "duplicate date",
		"date,AAA,aaa\n2024-01-31,0.5,0.5\n":                                   "are one asset",
		"date,AAA,BBB\n2024-01-31,120,300\n":                                   "too much for shares",
		"date,AAA,BBB\n2024-01-31,0.5,half\n":                                  "half",
		"date,AAA,\n2024-01-31,0.5,0.5\n":                                      "has no column",
		"date,AAA,BBB\n2024-01-31,50,50\n2024-02-29,60,40\n2024-03-28,0.5,0.5": "write all the weights alike",
	} {
		if _, err := datedWeightsOf(content); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q: got %v, want %q", content, err, words)
		}
	}
}
