package mc

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file splits a CVaR among the assets (Euler's allocation), in the same pass that finds the VaR. It follows that
// pass's bracket (see tail.go). Positions are summed over the scenarios below the bracket, and kept for those inside it,
// until the VaR says which of them count. A block whose positions would take too much memory is put off, and is made
// again once the VaR is known. It runs once for each reported portfolio.

// mostKeptPositions is how many a chunk may keep. A stage of a pass then holds at most 16 MB of them.
const mostKeptPositions = 1 << 16

// Attribute estimates one portfolio's risk and each asset's part in its CVaR:
// the mean loss of that asset's position over the tail. Without a portfolio
// formula or a benchmark the parts sum to the CVaR.
func (s *Set) Attribute(ctx context.Context, tail float64, x []float64) (Risk, []float64, error) {
	h, err := s.model.hold(x, false)
	if err != nil {
		return Risk{}, nil, err
	}
	if s.model.Finite() {
		return s.model.history.attribute(h, tail)
	}
	s = s.readBy(h)
	a := newAttribution(h, s.blocks())
	risks, err := s.scan(ctx, []*holding{h}, tail, a)
	if err != nil {
		return Risk{}, nil, err
	}
	threshold := float32(-risks[0].VaR)
	if err := a.catchUp(ctx, s, threshold); err != nil {
		return Risk{}, nil, err
	}
	return risks[0], a.parts(threshold).contributions(tail * float64(s.Len())), nil
}

// attribution gathers a holding's positions over its tail.
type attribution struct {
	holding *holding
	held    []int        // the assets whose positions are not always 0
	chunks  []*tailChunk // of every stage so far
	putOff  []bool       // by block
}

func newAttribution(h *holding, blocks int) *attribution {
	a := &attribution{holding: h, putOff: make([]bool, blocks)}
	for asset := range h.weights {
		if h.reads(asset) || h.intercept[asset] != 0 {
			a.held = append(a.held, asset)
		}
	}
	return a
}

// restart forgets a pass whose bracket missed.
func (a *attribution) restart() {
	a.chunks = nil
	clear(a.putOff)
}

// beginStage returns a place for each of so many chunks to gather into, under one bracket.
func (a *attribution) beginStage(chunks int, low, high float32) []*tailChunk {
	for range chunks {
		c := &tailChunk{}
		c.groups[belowBracket].outcome = float32(math.Inf(-1))
		c.groups[atLow].outcome = low
		c.groups[atHigh].outcome = high
		a.chunks = append(a.chunks, c)
	}
	return a.chunks[len(a.chunks)-chunks:]
}

// Where a scenario's outcome lies against a bracket. Very many may be at either end.
const (
	belowBracket = iota
	atLow
	atHigh
	insideBracket
)

// tailChunk is what one chunk has gathered.
type tailChunk struct {
	groups    [insideBracket]group
	inside    []keptScenario
	positions []float32 // of those scenarios, one after another, by held asset
}

// group is some scenarios that are all on one side of the VaR, or all at it.
type group struct {
	outcome   float32 // stands for theirs
	weight    float64
	positions []float64 // weighted sums, by held asset; nil while there are no scenarios
}

type keptScenario struct{ outcome, weight float32 }

// members lists the scenarios of a block by where they lie against a bracket.
type members [insideBracket + 1][]int16

// classify returns the members of a block. They last until w classifies another.
func (w *worker) classify(outcomes []float32, low, high float32) (m members, total int) {
	for where := range m {
		m[where] = w.members[where][:0]
	}
	below := m[belowBracket]
	for s := range w.atOrBelow(outcomes, high) {
		total++
		switch {
		case outcomes[s] < low:
			below = append(below, int16(s))
		case outcomes[s] == low:
			m[atLow] = append(m[atLow], int16(s))
		case outcomes[s] == high:
			m[atHigh] = append(m[atHigh], int16(s))
		default:
			m[insideBracket] = append(m[insideBracket], int16(s))
		}
	}
	m[belowBracket] = below
	return m, total
}

// observe gathers a block's positions into a chunk, or puts the block off.
func (a *attribution) observe(c *tailChunk, w *worker, b block, outcomes []float32) error {
	m, total := w.classify(outcomes, c.groups[atLow].outcome, c.groups[atHigh].outcome)
	if total == 0 {
		return nil
	}
	width := len(a.held)
	first := len(c.positions)
	added := len(m[insideBracket]) * width
	if first+added > mostKeptPositions {
		a.putOff[b.index] = true
		return nil
	}
	for _, s := range m[insideBracket] {
		c.inside = append(c.inside, keptScenario{outcomes[s], float32(b.weight(int(s)))})
	}
	c.positions = append(c.positions, make([]float32, added)...)
	for where := range c.groups {
		c.groups[where].admit(b, m[where], width, w.memberWeights(where))
	}
	for j, asset := range a.held {
		position, err := a.holding.position(w, b, asset)
		if err != nil {
			return err
		}
		for where, scenarios := range m[:insideBracket] {
			if len(scenarios) > 0 {
				c.groups[where].positions[j] += w.weightedSum(position, scenarios, w.memberWeights(where))
			}
		}
		for i, s := range m[insideBracket] {
			c.positions[first+i*width+j] = position[s]
		}
	}
	return nil
}

func (w *worker) memberWeights(where int) []float32 { return w.grouped[where*blockSize:][:blockSize] }

// admit adds the weight of some of a block's scenarios to a group. It sets weights to theirs, and to 0 for the others.
func (g *group) admit(b block, scenarios []int16, width int, weights []float32) {
	if len(scenarios) == 0 {
		return
	}
	if g.positions == nil {
		g.positions = make([]float64, width)
	}
	clear(weights)
	total := 0.0
	for _, s := range scenarios {
		weights[s] = float32(b.weight(int(s)))
		total += float64(weights[s])
	}
	g.weight += total
}

// weightedSum returns the sum of weights times values over some scenarios. The other scenarios' weights are 0.
func (w *worker) weightedSum(values []float32, scenarios []int16, weights []float32) float64 {
	const worthVectors = 48 // so many scenarios, one at a time, cost as much as a whole block in vectors
	if len(scenarios) >= worthVectors {
		if sum := simd.Dot(weights, values, &w.sums); finite(sum) {
			return sum
		}
	}
	sum := 0.0
	for _, s := range scenarios {
		sum += float64(weights[s]) * float64(values[s]) // exact, so fusing cannot change it
	}
	return sum
}

// catchUp gathers the blocks that were put off. Their bracket is the one outcome at the VaR, so nothing is inside it.
func (a *attribution) catchUp(ctx context.Context, s *Set, threshold float32) error {
	chunks := s.chunks()
	stage := a.beginStage(len(chunks), threshold, threshold)
	return s.eachIndex(ctx, chunks, func(chunk int, w *worker, index int) error {
		if !a.putOff[index] {
			return nil
		}
		b, err := s.block(w, index)
		if err != nil {
			return err
		}
		outcomes, err := a.holding.outcomes(w, b)
		if err != nil {
			return err
		}
		return a.observe(stage[chunk], w, b, outcomes)
	})
}

// parts sorts all that was gathered by its side of the VaR, whose outcome is threshold.
func (a *attribution) parts(threshold float32) *tailParts {
	parts := newTailParts(len(a.holding.weights))
	sideOf := func(outcome float32) int {
		if outcome == threshold {
			return atVaR
		}
		return beyondVaR
	}
	width := len(a.held)
	for _, c := range a.chunks {
		for _, g := range c.groups {
			if g.outcome > threshold {
				continue
			}
			side := &parts[sideOf(g.outcome)]
			side.weight += g.weight
			for j, sum := range g.positions {
				side.positions[a.held[j]] += sum
			}
		}
		for i, kept := range c.inside {
			if kept.outcome > threshold {
				continue
			}
			side := &parts[sideOf(kept.outcome)]
			side.weight += float64(kept.weight)
			for j, position := range c.positions[i*width:][:width] {
				side.positions[a.held[j]] += float64(kept.weight) * float64(position)
			}
		}
	}
	return parts
}

// A scenario of the tail is beyond the VaR, and counts in full, or is at the VaR, and counts in part.
const (
	beyondVaR = iota
	atVaR
	sides
)

// tailParts has, for each side, the scenarios' weight and the weighted sum of each asset's position.
type tailParts [sides]struct {
	weight    float64
	positions []float64
}

func newTailParts(assets int) *tailParts {
	var parts tailParts
	for side := range parts {
		parts[side].positions = make([]float64, assets)
	}
	return &parts
}

// contributions lets the scenarios at the VaR share equally what the tail still lacks.
func (parts *tailParts) contributions(tailWeight float64) []float64 {
	beyond, at := parts[beyondVaR], parts[atVaR]
	counted := 0.0
	if at.weight > 0 {
		counted = (tailWeight - beyond.weight) / at.weight
	}
	losses := make([]float64, len(beyond.positions))
	for i := range losses {
		losses[i] = 0 - (beyond.positions[i]+float64(counted*at.positions[i]))/tailWeight
	}
	return losses
}
