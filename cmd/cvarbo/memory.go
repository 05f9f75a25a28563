package main

import (
	"cmp"
	"os"
	"runtime/debug"

	"github.com/cvarbo/cvarbo/engine"
)

// spareMemory makes the collector keep up with a large problem, where by default garbage may match all that is live.
// It changes no result.
func spareMemory(p *engine.Problem) {
	const (
		largeCells     = 1 << 21 // 16 MB of history, of which a solve makes several copies
		manyAssets     = 1000    // whose covariance alone is 8 MB
		garbagePercent = 15
	)
	history := cmp.Or(p.Market.Prices, p.Market.Returns)
	hasLargeHistory := history != nil && len(history.Rows)*len(history.Names) > largeCells
	if !hasLargeHistory && len(p.Assets) <= manyAssets || userTunesCollector() {
		return
	}
	debug.SetGCPercent(garbagePercent)
	debug.FreeOSMemory()
}

// spendMemory does the opposite for many small solves, where the collector would otherwise run every few of them.
func spendMemory(p *engine.Problem) {
	const (
		smallCells     = 1 << 19 // 4 MB of history, so that five times what is live is still little
		garbagePercent = 400
	)
	history := cmp.Or(p.Market.Prices, p.Market.Returns)
	if history == nil || p.Market.Fit != "" || userTunesCollector() {
		return
	}
	rows := len(history.Rows) + len(history.Partial)
	if rows*len(history.Names) < smallCells {
		debug.SetGCPercent(garbagePercent)
	}
}

func userTunesCollector() bool { return os.Getenv("GOGC") != "" }
