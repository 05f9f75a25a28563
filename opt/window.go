package opt

import (
	"cmp"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// A model learns from at most windowBase + windowPerInput·d points, so that a step costs the same
// however long the search. Most are the nearest to the best point.
const (
	// windowBase is the paper's whole budget.
	windowBase = 120
	// windowPerInput leaves room for a trend in each variable and its square, and for its length scale.
	windowPerInput = 3
	// firstShare of the window is the first points, which cover the whole space.
	firstShare = 0.15
	// latestShare of it is the latest, which keep a step that went wrong from being taken again.
	latestShare = 0.25
)

// window returns as many of points as a model takes, favouring those near center.
func window(r *region.Region, points []*entry, center []float64) []*entry {
	size := windowBase + windowPerInput*len(center)
	if len(points) <= size {
		return points
	}
	type ranked struct {
		point    *entry
		distance float64 // 0 for a point that is kept anyway
	}
	order := make([]ranked, len(points))
	for i, e := range points {
		order[i].point = e
		isFirst := float64(i) < firstShare*float64(size)
		isLatest := float64(len(points)-i) <= latestShare*float64(size)
		if !isFirst && !isLatest {
			order[i].distance = r.Distance(e.X, center)
		}
	}
	slices.SortStableFunc(order, func(a, b ranked) int { return cmp.Compare(a.distance, b.distance) })
	nearest := make([]*entry, size)
	for i := range nearest {
		nearest[i] = order[i].point
	}
	return nearest
}

// failedNear returns a window of the points where a request failed.
func (d *dataset) failedNear(center []float64) []*entry {
	return window(d.region, d.where(func(e *entry) bool { return e.failed }), center)
}
