package mc

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/hugepages"
	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/simd"
)

// Options choose a set of scenarios. A finite market ignores them: its set is every row.
type Options struct {
	Samples  int // at least 1; with a Proposal, rounded up to a multiple of 512
	Stream   Stream
	Workers  int       // goroutines to use; less than 1 means 1
	Proposal *Proposal // nil for plain sampling
}

// Set is a fixed set of scenarios. Those not stored are made again, the same,
// whenever they are needed. Apart from Store, it is safe for concurrent use.
type Set struct {
	model   *Model
	options Options
	stored  []float32   // the first blocks
	read    []simd.Term // the columns that are worked out when a block is made, each with a weight of 0
	// unchecked leaves those columns as float32 made them, finite or not, for a pass that notices from its outcomes.
	unchecked bool
}

// Scenarios returns a set with nothing stored yet.
func (m *Model) Scenarios(o Options) *Set {
	switch {
	case m.Finite():
		o = Options{Samples: len(m.history.probability)}
	case o.Samples < 1:
		panic("mc: a set needs at least one scenario")
	case o.Proposal != nil:
		o.Samples = (o.Samples + blockSize - 1) / blockSize * blockSize
	}
	return &Set{model: m, options: o, read: m.columnsWhere(func(int) bool { return true })}
}

// columnsWhere lists some columns of a block, each with a weight of 0.
func (m *Model) columnsWhere(wanted func(column int) bool) []simd.Term {
	terms := make([]simd.Term, 0, len(m.formulas))
	for column := range m.formulas {
		if wanted(column) {
			terms = append(terms, simd.Term{Offset: int32(column * blockSize)})
		}
	}
	return terms
}

// readBy returns the same set for a pass that reads only some holdings. Of a large book most assets are not held, and
// their payoffs are then not worked out.
func (s *Set) readBy(holdings ...*holding) *Set {
	m := s.model
	narrow := *s
	narrow.read = m.columnsWhere(func(column int) bool {
		isPayoff := column < len(m.positions)
		return !isPayoff || slices.ContainsFunc(holdings, func(h *holding) bool { return h.reads(column) })
	})
	return &narrow
}

// Len returns the number of scenarios.
func (s *Set) Len() int { return s.options.Samples }

func (s *Set) chunks() []chunk { return split(0, s.blocks()) }

func (s *Set) blocks() int { return (s.Len() + blockSize - 1) / blockSize }

func (s *Set) blockFloats() int { return len(s.model.formulas) * blockSize }

// Store keeps as many plain scenarios as fit in the given bytes, to speed up
// later estimates. It changes none of them.
func (s *Set) Store(ctx context.Context, bytes int) error {
	if s.model.Finite() || s.options.Proposal != nil {
		return nil
	}
	blocks := min(s.blocks(), bytes/(4*s.blockFloats()))
	stored := aligned(blocks * s.blockFloats())
	hugepages.Prefer(stored)
	err := s.eachBlock(ctx, split(0, blocks), func(_ int, _ *worker, b block) error {
		copy(stored[b.index*s.blockFloats():], b.data)
		return nil
	})
	if err == nil {
		s.stored = stored
	}
	return err
}

// block returns a block of scenarios. Unless it is stored, it is made in w, and lasts until w makes another.
func (s *Set) block(w *worker, index int) (block, error) {
	b := block{index: index, size: min(blockSize, s.Len()-index*blockSize), data: w.columns}
	if at := index * s.blockFloats(); at < len(s.stored) {
		b.data = s.stored[at:][:s.blockFloats()]
	} else {
		err := s.generate(w, s.options.Stream.Split(uint64(index)))
		if err != nil {
			return block{}, err
		}
	}
	if s.options.Proposal != nil {
		b.weights = w.weights
	}
	if s.model.tilt != nil {
		b.weights = s.model.tilt.weigh(w, b, s.model.firstView)
	}
	return b, nil
}

// chunk is a run of blocks that one worker takes. Sums are kept per chunk and
// added in order, so their rounding does not depend on who did the work.
type chunk struct{ from, to int }

// Chunks are small enough to balance workers, and few enough that their sums take little memory.
const fewestBlocks, mostChunks = 4, 64

// split divides a range of blocks into chunks.
func split(from, to int) []chunk {
	size := max(fewestBlocks, (to-from+mostChunks-1)/mostChunks)
	var chunks []chunk
	for ; from < to; from += size {
		chunks = append(chunks, chunk{from, min(from+size, to)})
	}
	return chunks
}

// eachBlock visits the chunks' blocks, each chunk in order on one worker. Of several errors it returns the earliest.
func (s *Set) eachBlock(ctx context.Context, chunks []chunk, visit func(chunk int, w *worker, b block) error) error {
	return s.eachIndex(ctx, chunks, func(chunk int, w *worker, index int) error {
		b, err := s.block(w, index)
		if err != nil {
			return err
		}
		return visit(chunk, w, b)
	})
}

// eachIndex is eachBlock for visitors that may not need the block made.
func (s *Set) eachIndex(ctx context.Context, chunks []chunk, visit func(chunk int, w *worker, index int) error) error {
	const blocksPerPoll = 32 // asking a context takes a lock that the workers share
	workers := make([]*worker, max(s.options.Workers, 1))
	defer func() {
		for _, w := range workers {
			if w != nil {
				s.model.pools.workers.Put(w)
			}
		}
	}()
	return parallel.For(len(chunks), len(workers), func(id, c int) error {
		if workers[id] == nil {
			workers[id] = s.model.takeWorker()
		}
		for index := chunks[c].from; index < chunks[c].to; index++ {
			if err := visit(c, workers[id], index); err != nil {
				return err
			}
			if index%blocksPerPoll == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
		}
		return nil
	})
}
