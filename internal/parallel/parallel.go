// Package parallel runs numbered tasks on a few goroutines.
package parallel

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// spinTime is how long a caller polls for the last tasks before it sleeps.
// Waking a sleeping thread can take as long as a small task does. It changes no result.
const spinTime = 300 * time.Microsecond

// For runs tasks 0 to n-1, starting them in order, on at most the given number
// of workers, of which the caller is one. No later task starts after one has failed.
// The error is that of the lowest task that failed, so it does not depend on timing.
// If a task panics, so does the caller, once the other tasks have ended.
func For(n, workers int, task func(worker, i int) error) error {
	errs := make([]error, n)
	var next, finished, failedAt atomic.Int64
	failedAt.Store(int64(n))
	var tasks sync.WaitGroup // not the workers: one that wakes too late to help is not waited for
	tasks.Add(n)
	work := func(worker int) {
		for {
			i := next.Add(1) - 1
			if i >= int64(n) {
				return
			}
			if i < failedAt.Load() {
				errs[i] = catching(task, worker, int(i))
			}
			if errs[i] != nil {
				failedAt.Store(i)
			}
			finished.Add(1)
			tasks.Done()
		}
	}
	for worker := 1; worker < min(workers, n); worker++ {
		go work(worker)
	}
	work(0)
	began := time.Now()
	for finished.Load() < int64(n) && time.Since(began) < spinTime {
		runtime.Gosched()
	}
	tasks.Wait()
	for _, err := range errs {
		if p, ok := err.(*taskPanic); ok {
			panic(p)
		}
	}
	return cmp.Or(errs...)
}

// taskPanic carries a panic to the caller's goroutine, where it can be recovered.
type taskPanic struct {
	cause any
	stack []byte
}

func (p *taskPanic) Error() string { return fmt.Sprintf("%v\n%s", p.cause, p.stack) }

func catching(task func(worker, i int) error, worker, i int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &taskPanic{cause, debug.Stack()}
		}
	}()
	return task(worker, i)
}

// Each is For, for tasks that cannot fail.
func Each(n, workers int, task func(i int)) {
	if min(workers, n) <= 1 {
		for i := range n {
			task(i)
		}
		return
	}
	_ = For(n, workers, func(_, i int) error { // which has no errors but its tasks'
		task(i)
		return nil
	})
}
