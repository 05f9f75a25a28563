package engine_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
)

func ExampleOptimize() {
	p := &engine.Problem{
		Assets: []engine.Asset{
			{Name: "STOCK", Values: map[string]float64{"price": 100, "mu": 0.10, "vol": 0.20}},
			{Name: "BOND", Values: map[string]float64{"price": 100, "mu": 0.04, "vol": 0.05}},
		},
		Market:      engine.Market{Mean: "price * (1 + mu)", SD: "price * vol", Correlation: 0.2},
		MinReturn:   new(0.07),
		Constraints: engine.Constraints{FullyInvested: true},
	}
	r, err := engine.Optimize(context.Background(), p, engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.2f in STOCK, CVaR %.2f\n", r.Method, r.Weights.Get("STOCK"), r.CVaR)
	// Output: exact: 0.50 in STOCK, CVaR 0.15
}

func ExampleEvaluate() {
	p, err := engine.LoadFS(fixtures.FS(), "stocks.yaml") // or engine.Load("book.yaml")
	if err != nil {
		log.Fatal(err)
	}
	r, err := engine.Evaluate(context.Background(), p, engine.Weights{{Name: "AVGO", Value: 1}}, engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("return %.4f, CVaR %.2f\n", r.ExpectedReturn, r.CVaR)
	// Output: return 1.3744, CVaR -0.34
}

// price stands in for a pricer of your own.
func price(q engine.Query) engine.Answer {
	stock, bond := q.Weights.Get("STOCK"), q.Weights.Get("BOND")
	mean := 0.10*stock + 0.04*bond
	if q.Want == engine.Return {
		return engine.Answer{Value: mean}
	}
	return engine.Answer{Value: 2.0627*math.Hypot(0.20*stock, 0.05*bond) - mean}
}

func namesOnly() *engine.Problem {
	return &engine.Problem{
		Assets:      []engine.Asset{{Name: "STOCK"}, {Name: "BOND"}},
		MinReturn:   new(0.07),
		Constraints: engine.Constraints{FullyInvested: true},
		Search:      engine.Search{Iterations: new(10)},
	}
}

func ExampleEvaluator() {
	done := 0
	r, err := engine.Optimize(context.Background(), namesOnly(), engine.Options{
		Evaluator: engine.EvaluatorFunc(func(_ context.Context, q engine.Query) (engine.Answer, error) { return price(q), nil }),
		Progress:  func(p engine.Progress) { done = p.Done },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f in STOCK after %d evaluations\n", r.Weights.Get("STOCK"), done)
	// Output: 0.50 in STOCK after 20 evaluations
}

func ExampleSession() {
	s, err := engine.NewSession(namesOnly())
	if err != nil {
		log.Fatal(err)
	}
	for {
		queries, err := s.Ask(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		if len(queries) == 0 {
			break
		}
		for _, q := range queries {
			if err := s.Tell(q.ID, price(q)); err != nil {
				log.Fatal(err)
			}
		}
	}
	r, err := s.Result()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f in STOCK\n", r.Weights.Get("STOCK"))
	// Output: 0.50 in STOCK
}
