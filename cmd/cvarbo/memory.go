package main

import (
	"cmp"
	"os"
	"runtime/debug"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/hugepages"
)

// spareMemory makes the collector keep up with a large problem, where by default garbage may match all that is live.
// It changes no result.
func (t *terminal) spareMemory(p *engine.Problem) {
	const (
		largeCells     = 1 << 21 // 16 MB of history, of which a solve makes several copies
		manyAssets     = 1000    // whose covariance alone is 8 MB
		garbagePercent = 15
	)
	history := cmp.Or(p.Market.Prices, p.Market.Returns)
	hasLargeHistory := history != nil && len(history.Rows)*len(history.Names) > largeCells
	if !hasLargeHistory && ownPrices(p) <= manyAssets || !t.mayTuneCollector() {
		return
	}
	debug.SetGCPercent(garbagePercent)
	debug.FreeOSMemory()
}

// ownPrices counts the assets that have no other as their underlying.
func ownPrices(p *engine.Problem) (count int) {
	for _, asset := range p.Assets {
		if asset.Underlying == "" {
			count++
		}
	}
	return count
}

// spendMemory does the opposite for many small solves, where the collector would otherwise run every few of them.
func (t *terminal) spendMemory(p *engine.Problem) {
	const (
		smallCells     = 1 << 19 // 4 MB of history, so that four times what is live is still little
		garbagePercent = 300
		heapBytes      = 48 << 20 // what such a heap grows to
	)
	history := cmp.Or(p.Market.Prices, p.Market.Returns)
	if history == nil || p.Market.Fit != "" || !t.mayTuneCollector() {
		return
	}
	rows := len(history.Rows) + len(history.Partial)
	if rows*len(history.Names) >= smallCells {
		return
	}
	debug.SetGCPercent(garbagePercent)
	hugepages.PreferForHeap(heapBytes)
}

// mayTuneCollector is false where the user has tuned it, and for a request, which shares it with others.
func (t *terminal) mayTuneCollector() bool { return os.Getenv("GOGC") == "" && t.service == nil }

// ballast returns memory for a resident process to hold and never touch, so that it takes no room. The collector counts it
// as live, and so waits for as much more garbage. Without it a small heap is collected several times in each request.
func (t *terminal) ballast() []byte {
	const size = 48 << 20 // a few requests on 1,000 x 300
	if !t.mayTuneCollector() {
		return nil
	}
	return make([]byte, size)
}
