// Command pricer is a small outside evaluator for cvarbo. It prices four
// invented assets with normal returns, one correlation and a market impact.
//
//	go build -o pricer ./examples/pricer
//	cvarbo optimize examples/pricer/problem.yaml --evaluator ./pricer
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"maps"
	"math"
	"os"
	"slices"
	"time"
)

const correlation, impact = 0.3, 0.02

var assets = map[string]struct{ mean, sd float64 }{
	"BONDS": {0.03, 0.05}, "CREDIT": {0.05, 0.09}, "EQUITY": {0.09, 0.18}, "VENTURE": {0.16, 0.40},
}

type query struct {
	ID         int                `json:"id"`
	Want       string             `json:"want"`
	Confidence float64            `json:"confidence"`
	Weights    map[string]float64 `json:"weights"`
}

type answer struct {
	ID    int      `json:"id"`
	Value *float64 `json:"value,omitempty"`
	Error string   `json:"error,omitempty"`
}

func price(q query) answer {
	var mean, sum, squares float64
	for _, name := range slices.Sorted(maps.Keys(q.Weights)) { // a fixed order, so that sums round the same way every time
		a, ok := assets[name]
		if !ok {
			return answer{ID: q.ID, Error: fmt.Sprintf("unknown asset %q", name)}
		}
		x := q.Weights[name]
		mean += x*a.mean - impact*math.Pow(math.Abs(x), 1.5)
		sum, squares = sum+x*a.sd, squares+x*x*a.sd*a.sd
	}
	if q.Want == "return" {
		return answer{ID: q.ID, Value: &mean}
	}
	sd, z := math.Sqrt(correlation*sum*sum+(1-correlation)*squares), math.Sqrt2*math.Erfinv(2*q.Confidence-1)
	cvar := -mean + sd*math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)/(1-q.Confidence)
	return answer{ID: q.ID, Value: &cvar}
}

func main() {
	delay := flag.Duration("delay", 0, "how long each CVaR takes, to stand in for a slow pricer")
	flag.Parse()
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var q query
		if err := in.Decode(&q); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		if q.Want == "cvar" {
			time.Sleep(*delay)
		}
		if err := out.Encode(price(q)); err != nil {
			log.Fatal(err)
		}
	}
}
