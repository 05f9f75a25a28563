package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

func TestStrategiesGetTheShortestNamesThatDiffer(t *testing.T) {
	for paths, want := range map[string][]string{
		"x/A.yaml y/B.yaml w.csv":   {"A", "B", "w"},
		"/r/x/p.yaml /r/y/p.yaml":   {filepath.Join("x", "p"), filepath.Join("y", "p")},
		"p.yaml p.csv":              {"p.yaml", "p.csv"},
		"a/x/p.yaml b/x/p.yaml":     {"a/x/p.yaml", "b/x/p.yaml"},
		"p.yaml p.yaml other/q.yml": {"p", "p (2)", "q"},
	} {
		var strategies []engine.Strategy
		for path := range strings.FieldsSeq(paths) {
			strategies = append(strategies, engine.Strategy{Name: path})
		}
		shortenNames(strategies)
		if diff := cmp.Diff(want, namesOfStrategies(strategies)); diff != "" {
			t.Error(diff)
		}
	}
}

func namesOfStrategies(strategies []engine.Strategy) []string {
	var names []string
	for _, s := range strategies {
		names = append(names, s.Name)
	}
	return names
}

func TestAComparisonFromTheCommandLine(t *testing.T) {
	dir := t.TempDir()
	first, second, page := filepath.Join(dir, "&copy,1.csv"), filepath.Join(dir, "two.csv"), filepath.Join(dir, "c.html")
	for _, path := range []string{first, second} {
		if err := os.WriteFile(path, []byte("date,EMBER\n1990-01-01,1\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	backtest := func(args ...string) (int, string) {
		var out bytes.Buffer
		code := run(t.Context(), append([]string{"backtest", "--example", "backtest", "--json"}, args...), nil, &out, new(bytes.Buffer))
		return code, out.String()
	}
	_, out := backtest("--window", "100,200", "--every", "quarter", "--weights", first, "--weights", second, "--report", page)
	var c engine.Comparison
	if err := json.Unmarshal([]byte(out), &c); err != nil || len(c.Strategies) != 4 || len(c.Differences) != 12 {
		t.Fatal(err, out)
	}
	if d := c.Differences[1]; d.Of != "backtest window 200" || d.From != "backtest window 100" || d.Figure != "cvar" {
		t.Errorf("got %+v", d)
	}
	if html := string(must(os.ReadFile(page))); strings.Contains(html, "&copy") || !strings.Contains(html, "&amp;copy,1") {
		t.Error("a strategy's name is not text in the report")
	}
	for words, args := range map[string][]string{
		"one for each problem": {"--window", "100,200", "--every", "5,10,20"},
		"week, month":          {"--every", "fortnight"},
		"at least 1":           {"--every", "0"},
		"would replace":        {"--weights", first, "--weights", second, "--trace", first},
	} {
		if code, out := backtest(args...); code != 2 || !strings.Contains(out, words) {
			t.Errorf("%q: exit %d, %s", args, code, out)
		}
	}
}
