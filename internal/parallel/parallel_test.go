package parallel

import (
	"fmt"
	"sync"
	"testing"
)

func TestWorkersRunTogether(t *testing.T) {
	var arrived sync.WaitGroup
	arrived.Add(4)
	seen := make([]bool, 4)
	err := For(4, 4, func(worker, _ int) error {
		seen[worker] = true
		arrived.Done()
		arrived.Wait()
		return nil
	})
	if fmt.Sprint(seen, err) != "[true true true true] <nil>" {
		t.Errorf("got %v, %v", seen, err)
	}
}

func TestTheLowestFailureIsReported(t *testing.T) {
	for workers := range 5 {
		err := For(100, workers, func(_, i int) error {
			if i < 37 {
				return nil
			}
			return fmt.Errorf("%d", i)
		})
		if fmt.Sprint(err) != "37" {
			t.Errorf("%d workers: got %v", workers, err)
		}
	}
}
