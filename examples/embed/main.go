// Command embed shows cvarbo used as a library: it solves the problem file that it is given.
//
//	go run ./examples/embed fixtures/hedged.yaml
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/cvarbo/cvarbo/engine"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: embed FILE")
	}
	problem, err := engine.Load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	result, err := engine.Optimize(context.Background(), problem, engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, w := range result.Weights {
		fmt.Printf("%q %.4f\n", w.Name, w.Value)
	}
	fmt.Printf("CVaR %.4f\n", result.CVaR)
}
