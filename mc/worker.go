package mc

import (
	"iter"
	"math"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Scenarios are made in blocks, each from a generator of its own, so any block
// can be made again by any worker. A block's slots are the units that
// importance sampling allocates, and one word of a mask covers one slot.
const (
	blockSize = 512
	slotSize  = 64
	slots     = blockSize / slotSize
)

// block is a view of up to blockSize scenarios.
type block struct {
	index, size int
	data        []float32 // column after column, blockSize apart
	weights     []float32 // likelihood ratios; nil when all are 1
}

// first returns the number, in its set, of the block's first scenario.
func (b block) first() int { return b.index * blockSize }

func (b block) column(i int) []float32 { return b.data[i*blockSize:][:blockSize] }

func (b block) weight(scenario int) float64 {
	if b.weights == nil {
		return 1
	}
	return float64(b.weights[scenario])
}

// worker is one goroutine's scratch memory.
type worker struct {
	generator  *simd.Generator // allocated alone, which puts it on a cache line
	space      payoffs.Workspace
	marks      [slots]uint64
	lowerMarks [slots]uint64
	members    [insideBracket + 1][blockSize]int16
	sums       simd.Scratch
	inputs     [InputPrice + 1][]float32

	drivers   []float32
	shockData []float32   // shares memory with drivers where the two are equal
	shocks    [][]float32 // shockData by underlying, then the paths' statistics, then the growths
	walking   []float32   // walkParts blocks for each path
	columns   []float32
	weights   []float32 // from a proposal
	tilted    []float32 // those times the views' likelihood ratios
	total     []float32 // of the positions
	outcomes  []float32
	grouped   []float32 // a block of weights for each group of a tailChunk
	scratch   []float32 // three blocks
}

// aligned allocates floats that start on a cache line, so that no vector straddles two.
func aligned(n int) []float32 {
	const line = 64
	v := make([]float32, n+line/4)
	return v[-uintptr(unsafe.Pointer(&v[0]))%line/4:][:n]
}

func (m *Model) takeWorker() *worker {
	if w, ok := m.pools.workers.Get().(*worker); ok {
		return w
	}
	return newWorker(m.simulation)
}

func newWorker(sim *simulation) *worker {
	w := &worker{
		generator: new(simd.Generator),
		drivers:   aligned(sim.drivers * blockSize),
		columns:   aligned(len(sim.columns) * blockSize),
		weights:   aligned(blockSize),
		tilted:    aligned(blockSize),
		total:     aligned(blockSize),
		outcomes:  aligned(blockSize),
		grouped:   aligned(insideBracket * blockSize),
		scratch:   aligned(3 * blockSize),
	}
	w.shockData = w.drivers[:sim.underlyings*blockSize]
	if sim.mixing != nil || sim.student != nil {
		w.shockData = aligned(sim.underlyings * blockSize)
	}
	derived := aligned((sim.firstGrowth + len(sim.growths) - sim.underlyings) * blockSize)
	w.shocks = slices.Collect(slices.Chunk(w.shockData, blockSize))
	w.shocks = slices.AppendSeq(w.shocks, slices.Chunk(derived, blockSize))
	if sim.bridges != nil {
		w.walking = aligned(walkParts * len(sim.bridges.walks) * blockSize)
	}
	return w
}

func (w *worker) driver(i int) []float32 { return w.drivers[i*blockSize:][:blockSize] }

func (w *worker) correlate(sim *simulation) {
	for i, terms := range sim.mixing {
		simd.Combine(w.shocks[i], w.drivers, terms, 0)
	}
}

// derive fills in the inputs that follow from the shocks. scale is Student-t's, or nil.
func (w *worker) derive(sim *simulation, scale []float32) {
	if sim.bridges != nil {
		sim.bridges.fill(w, scale)
	}
	for i, growth := range sim.growths {
		growth.Run(w.shocks[sim.firstGrowth+i], w.shocks, &w.space)
	}
}

// generate makes one block of scenarios: its columns in w.columns and, under a proposal, its weights in w.weights.
// It works out only the columns that are read.
func (s *Set) generate(w *worker, stream Stream) error {
	sim, proposal := s.model.simulation, s.options.Proposal
	w.generator.Seed(uint64(stream))
	w.generator.Normals(w.drivers)
	if proposal != nil {
		proposal.transform(w, sim, stream)
	}
	w.correlate(sim)
	if proposal != nil {
		proposal.weigh(w, sim)
	}
	var scale []float32
	if sim.student != nil {
		scale = w.scaleShocks(sim)
	}
	w.derive(sim, scale)
	w.runColumnsQuickly(sim, s.read)
	if s.unchecked || w.areFinite(s.read) {
		return nil
	}
	for _, term := range s.read {
		i := int(term.Offset) / blockSize
		y := w.columns[term.Offset:][:blockSize]
		if bad := w.run(sim.columns[i].fast, sim.columns[i].program, y, w.shocks); bad >= 0 {
			return s.model.columnError(i, w.shocks, bad, y[bad])
		}
	}
	return nil
}

// runColumnsQuickly works out the columns that are read.
func (w *worker) runColumnsQuickly(sim *simulation, read []simd.Term) {
	for _, term := range read {
		c := &sim.columns[term.Offset/blockSize]
		y := w.columns[term.Offset:][:blockSize]
		if c.fast == nil {
			c.program.RunCarefully(y, w.shocks, &w.space)
			continue
		}
		c.fast.Run(y, w.shocks, &w.space)
	}
}

// areFinite checks some columns all at once: their sum with weights of 0 is NaN wherever one is not finite.
func (w *worker) areFinite(columns []simd.Term) bool {
	sum := w.scratch[:blockSize]
	simd.Combine(sum, w.columns, columns, 0)
	return w.firstNonFinite(sum) < 0
}

// scaleShocks turns normal shocks into Student-t's. It returns each scenario's multiplier, in w.total.
func (w *worker) scaleShocks(sim *simulation) []float32 {
	scale := w.total
	sim.student.apply(scale, w.driver(sim.underlyings), w.scratch)
	for i, shock := range w.shocks[:sim.underlyings] {
		normal := shock
		if sim.mixing == nil {
			normal = w.driver(i)
		}
		simd.Map(simd.Mul, shock, normal, scale, nil, 0, 0)
	}
	return scale
}

// columnError describes a column whose value is not finite in one scenario of a block.
func (m *Model) columnError(column int, shocks [][]float32, scenario int, value float32) error {
	if column >= m.firstView {
		return &NonFiniteError{Part: "view", Asset: column - m.firstView, Value: float64(value)}
	}
	asset := max(m.assetOf(column), 0) // the index belongs to no asset
	underlying := m.book.Assets[asset].Underlying
	price := m.market.priceAt(underlying, float64(shocks[underlying][scenario]))
	return &NonFiniteError{"payoff", asset, price, float64(value)}
}

// assetOf returns the asset whose payoff or price a column holds, or -1.
func (m *Model) assetOf(column int) int {
	if column < len(m.positions) {
		return column
	}
	return slices.IndexFunc(m.positions, func(p position) bool { return p.priceColumn == column })
}

// run runs a fast program, or if that is nil or overflows, a careful one in float64.
// It returns a scenario that is still not finite, or -1.
func (w *worker) run(fast, careful *payoffs.Program, dst []float32, inputs [][]float32) int {
	if fast != nil {
		fast.Run(dst, inputs, &w.space)
		if w.firstNonFinite(dst) < 0 {
			return -1
		}
	}
	careful.RunCarefully(dst, inputs, &w.space)
	return w.firstNonFinite(dst)
}

// atOrBelow yields the scenarios whose values are at most limit, or are not finite.
func (w *worker) atOrBelow(values []float32, limit float32) iter.Seq[int] {
	return func(yield func(int) bool) {
		simd.Mask(w.marks[:], values, limit)
		for slot, marks := range w.marks[:(len(values)+slotSize-1)/slotSize] {
			for ; marks != 0; marks &= marks - 1 {
				if !yield(slot*slotSize + bits.TrailingZeros64(marks)) {
					return
				}
			}
		}
	}
}

func (w *worker) firstNonFinite(v []float32) int {
	for s := range w.atOrBelow(v, float32(math.Inf(-1))) {
		return s
	}
	return -1
}
