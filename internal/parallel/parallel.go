// Package parallel runs numbered tasks on a few goroutines.
package parallel

import (
	"cmp"
	"sync"
	"sync/atomic"
)

// For runs tasks 0 to n-1, starting them in order, on at most the given number
// of workers, of which the caller is one. No task starts after one has failed.
// The error is that of the lowest task that failed, so it does not depend on timing.
func For(n, workers int, task func(worker, i int) error) error {
	errs := make([]error, n)
	var next atomic.Int64
	work := func(worker int) {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			if errs[i] = task(worker, i); errs[i] != nil {
				next.Store(int64(n))
			}
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(workers, n); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
	return cmp.Or(errs...)
}
