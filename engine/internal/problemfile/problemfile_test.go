package problemfile_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/engine"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
	"github.com/cvarbo/cvarbo/engine/spec"
)

func TestYAMLAndJSONGiveTheSameProblem(t *testing.T) {
	want := &spec.Problem{
		Assets:      []spec.Asset{{Name: "A", Values: map[string]float64{"price": 10}, Labels: map[string]string{"sector": "oil"}}},
		MinReturn:   new(0.0),
		Constraints: spec.Constraints{MaxWeight: "0.5", Linear: []spec.Linear{{Of: "price", Max: new(3.0)}}},
		Search:      spec.Search{Samples: 20000},
	}
	for _, source := range []string{
		"assets: [{name: A, price: 10, sector: oil}]\nmin_return: 0\n" +
			"constraints: {max_weight: 0.5, linear: [{of: price, max: 3}]}\nsearch: {samples: 2e4}",
		`{"assets": [{"name": "A", "price": 10, "sector": "oil"}], "min_return": 0,
		"constraints": {"max_weight": 0.5, "linear": [{"of": "price", "max": 3}]}, "search": {"samples": 20000}}`,
	} {
		if diff := cmp.Diff(want, et.Load(source), cmpopts.IgnoreUnexported(spec.Problem{}), cmpopts.EquateEmpty()); diff != "" {
			t.Error(source, diff)
		}
	}
}

func parse(source string) error {
	_, err := engine.Read(strings.NewReader(source), "p.yaml")
	return err
}

func TestAMistakeNamesItsLine(t *testing.T) {
	for line, part := range map[string]string{
		"confidance: 0.9":        `did you mean "confidence"?`,
		"confidence: high":       "confidence",
		"search: {samples: 1.5}": "samples",
		"assets: [B]":            "assets",
	} {
		et.Fails(t, parse("assets: [A]\n"+line), spec.BadInput, "p.yaml:2:", part)
	}
}

func TestFilesThatWouldExhaustMemoryAreRefused(t *testing.T) {
	aliases := "payoffs:\n  a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n"
	for i := 1; i < 9; i++ {
		aliases += fmt.Sprintf("  a%d: &a%d [%s1]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	for part, source := range map[string]string{
		"MB":     "assets: [A]\n#" + strings.Repeat(" ", 8<<20),
		"values": aliases,
		"levels": "assets: " + strings.Repeat("[", 500) + strings.Repeat("]", 500),
	} {
		et.Fails(t, parse(source), spec.BadInput, part)
	}
}

func TestEveryKeyOfTheSchemaIsRead(t *testing.T) {
	var schema struct{ Properties map[string]json.RawMessage }
	if err := json.Unmarshal(problemfile.Schema([]string{"auto"}), &schema); err != nil || len(schema.Properties) < 10 {
		t.Fatalf("the schema has %d keys, with %v", len(schema.Properties), err)
	}
	const unknown = "unknown key"
	et.Fails(t, parse("nothing:"), spec.BadInput, unknown)
	for key := range schema.Properties {
		for _, value := range []string{"1", "{}", "[]"} {
			if err := parse(key + ": " + value); err != nil && strings.Contains(err.Error(), unknown) {
				t.Error(err)
			}
		}
	}
}
