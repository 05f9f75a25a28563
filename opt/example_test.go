package opt_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"sync"

	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/polytope"
)

// The toy problem of Millar and Li (2025).
func ExampleRun() {
	config := opt.Config{
		Space:      polytope.Polytope{Lower: []float64{0, 0}, Upper: []float64{1, 1}},
		Method:     opt.TrustRegion,
		Iterations: 50,
		Limit:      0,
	}
	constraint := func(x []float64) (opt.Value, error) {
		return opt.Value{Mean: 1.5 - x[0] - 2*x[1] - math.Sin(2*math.Pi*(x[0]*x[0]-2*x[1]))/2}, nil
	}
	objective := func(x []float64) (opt.Value, error) {
		return opt.Value{Mean: -x[0] - x[1]}, nil
	}
	result, err := opt.Run(context.Background(), config, constraint, objective)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f at %.2f\n", result.Best.Costly.Mean, result.Best.X)
	// Output: -1.458 at [0.92 0.54]
}

// The least risky mix of three assets that returns 6%, four evaluations at a time.
func ExampleSearch() {
	evaluate := func(r opt.Request) opt.Value {
		x := r.X
		if r.Kind == opt.Cheap {
			return opt.Value{Mean: 0.02*x[0] + 0.06*x[1] + 0.10*x[2]}
		}
		return opt.Value{Mean: math.Sqrt(0.01*x[0]*x[0] + 0.02*x[1]*x[1] + 0.05*x[2]*x[2])}
	}
	search, err := opt.New(opt.Config{
		Space: polytope.Polytope{
			Lower: []float64{0, 0, 0},
			Upper: []float64{1, 1, 1},
			Rows:  []polytope.Row{{Coef: []float64{1, 1, 1}, Min: 1, Max: 1}},
		},
		Iterations: 12,
		Batch:      4,
		Limit:      0.06,
	})
	if err != nil {
		log.Fatal(err)
	}
	for {
		requests, err := search.Ask(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		if len(requests) == 0 {
			break
		}
		values := make([]opt.Value, len(requests))
		var group sync.WaitGroup
		for i, r := range requests {
			group.Go(func() { values[i] = evaluate(r) })
		}
		group.Wait()
		for i, r := range requests {
			if err := search.Tell(r.ID, values[i]); err != nil {
				log.Fatal(err)
			}
		}
	}
	result := search.Result()
	fmt.Printf("%.2f, stopped by %s\n", result.Best.X, result.Stop)
	// Output: [0.29 0.43 0.29], stopped by budget
}
