package spec

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestWeightsKeepTheirOrderInJSON(t *testing.T) {
	weights := Weights{{"Z", 0.75}, {`"A"`, math.Copysign(0, -1)}}
	data, err := json.Marshal(weights)
	if want := `{"Z":0.75,"\"A\"":0}`; err != nil || string(data) != want {
		t.Fatalf("got %s and %v, want %s", data, err, want)
	}
	var back Weights
	for _, text := range []string{string(data), "null"} {
		if err := json.Unmarshal([]byte(text), &back); err != nil || !cmp.Equal(back, weights) {
			t.Errorf("%s gave %v and %v", text, back, err)
		}
	}
	for _, text := range []string{`[1]`, `{"A": null}`, `{"A": "1"}`} {
		if err := json.Unmarshal([]byte(text), &back); err == nil {
			t.Errorf("%s was taken as %v", text, back)
		}
	}
}

func TestRoundingKeepsTheTotalAndInventsNoTrade(t *testing.T) {
	r := Result{Weights: Weights{{"A", 0.334}, {"B", 0.3335}, {"C", 0.3325}}}
	if diff := cmp.Diff([]float64{0.34, 0.33, 0.33}, r.RoundedWeights(2).Values()); diff != "" {
		t.Error(diff)
	}
	r.Holdings = Weights{{"A", 0.334}, {"B", 0.666}, {"C", 0}}
	if diff := cmp.Diff([]float64{0.33, 0.34, 0.33}, r.RoundedWeights(2).Values()); diff != "" {
		t.Error(diff)
	}
}
