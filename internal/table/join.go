package table

// This file joins the assets of one or more blocks by date. It sorts the dates once and then walks
// each block beside them, so it costs two passes over the values. It runs after every file is read.

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/hugepages"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// fewestForBacktest is how many partial rows make a history worth a backtest, though it has no complete ones.
const fewestForBacktest = 20

// track is one asset's column of a block.
type track struct {
	name   string
	block  *block
	column int
}

// selectTracks finds the wanted assets in blocks. have lists every asset in the files, read or not.
// notFound is the place and the first words of the error for an asset that is in no file.
func selectTracks(blocks []*block, want wishes, have []string, notFound Error) ([]track, error) {
	var all []track
	var names []string
	files := map[string]string{}
	for _, b := range blocks {
		for column, name := range b.names {
			if other, ok := files[name]; ok {
				return nil, b.errorf(Duplicate, "asset %s is also in %s; keep it in one file", quote(name), other)
			}
			files[name] = b.file
			all = append(all, track{name, b, column})
			names = append(names, name)
		}
	}
	indices, missing := want.locate(names)
	if indices == nil {
		notFound.Message += fmt.Sprintf(" for asset %s%s", quote(missing), alternatives(missing, have))
		return nil, &notFound
	}
	if len(indices) == 0 {
		notFound.Message += " found; give a column of numbers for each asset, or set tables.delimiter"
		return nil, &notFound
	}
	tracks := make([]track, len(indices))
	for i, index := range indices {
		tracks[i] = all[index]
		if !want.isAll() {
			tracks[i].name = want.names[i]
		}
	}
	return tracks, nil
}

// panel is a set of tracks on one calendar.
type panel struct {
	tracks   []track
	blocks   []*block         // those of the tracks, each once
	members  map[*block][]int // the indices of each block's tracks
	coverage *coverage
}

// newPanel lays tracks on one calendar. The noun is "price" or "return".
func newPanel(tracks []track, noun string) (*panel, error) {
	p := &panel{tracks: tracks, members: map[*block][]int{}}
	for i, t := range tracks {
		if p.members[t.block] == nil {
			p.blocks = append(p.blocks, t.block)
		}
		p.members[t.block] = append(p.members[t.block], i)
	}
	if err := checkJoinable(p.blocks); err != nil {
		return nil, err
	}
	p.coverage = newCoverage(noun, p.blocks, tracks)
	p.cover()
	for i, t := range tracks {
		if p.coverage.assets[i].count == 0 {
			return nil, t.block.errorf(Missing, "column %s has no %ss; fill it or leave the asset out", quote(t.name), noun)
		}
	}
	return p, nil
}

// checkJoinable refuses blocks whose stamps mean different things.
func checkJoinable(blocks []*block) error {
	first := blocks[0]
	for _, b := range blocks {
		if b.kind == undated && len(blocks) > 1 {
			return b.errorf(Missing,
				"the rows have no dates, so they cannot be matched with other assets' rows; add a date column")
		}
		if b.kind != first.kind {
			return b.errorf(BadValue, "%s has %s, but %s in %s has %s; write their dates alike",
				quote(b.names[0]), b.kind, quote(first.names[0]), first.file, first.kind)
		}
	}
	return nil
}

// cover notes where each track has a value.
func (p *panel) cover() {
	c := p.coverage
	for _, b := range p.blocks {
		members := p.members[b]
		if len(b.rows) == len(c.stamps) && p.isWhole(b) && !hasNaN(b.values) { // the usual case, for speed
			c.addAll()
			continue
		}
		p.walk(b, func(at int, r row) {
			values := b.at(r)
			for _, i := range members {
				if !math.IsNaN(values[p.tracks[i].column]) {
					c.assets[i].add(at)
					c.counts[at]++
				}
			}
		})
	}
}

func hasNaN(values []float64) bool {
	return math.IsNaN(dense.Dot(values, values)) // no square is negative, so only a NaN makes their sum one
}

// isWhole reports whether the tracks are all of b's columns, in b's order.
func (p *panel) isWhole(b *block) bool {
	for i, t := range p.tracks {
		if t.block != b || t.column != i {
			return false
		}
	}
	return len(p.tracks) == len(b.names)
}

// walk visits b's rows with their indices in the calendar.
func (p *panel) walk(b *block, visit func(at int, r row)) {
	stamps := p.coverage.stamps
	at := 0
	for _, r := range b.rows {
		if stamps[at] != r.stamp {
			ahead, _ := slices.BinarySearch(stamps[at:], r.stamp)
			at += ahead
		}
		visit(at, r)
		at++
	}
}

// series returns the rows in which every track has a value, of which there
// must be at least least. It may reuse the blocks' memory, so it comes last.
func (p *panel) series(least int) (*Series, error) {
	c := p.coverage
	out := &Series{coverage: c}
	for _, t := range p.tracks {
		out.Names = append(out.Names, t.name)
	}
	rows := p.gatherRows()
	out.Values = rows[:0]
	if c.kind != undated {
		out.Dates = slices.Grow(out.Dates, count(c.counts, func(n int32) bool { return int(n) == len(c.assets) }))
	}
	for at, values := range rows {
		if c.isComplete(at) {
			out.Values = append(out.Values, values)
			if c.kind != undated {
				out.Dates = append(out.Dates, c.format(at))
			}
			continue
		}
		if values == nil {
			continue
		}
		if out.Partial == nil {
			out.Partial = map[string][]float64{}
		}
		out.Partial[c.format(at)] = values
	}
	if len(out.Values) < least {
		out.TooFew = p.tooFew(len(out.Values), least)
	}
	if out.TooFew != nil && len(out.Partial) < fewestForBacktest {
		return nil, out.TooFew
	}
	return out, nil
}

// gatherRows returns the tracks' values at each date of the calendar. A row is nil if it is empty, or
// if it is partial and either has no date or would be one too many to hold.
func (p *panel) gatherRows() [][]float64 {
	c := p.coverage
	n := len(p.tracks)
	inPlace := len(p.blocks) == 1 && n <= p.blocks[0].stride
	keepsPartial := c.kind != undated && len(c.stamps)*n <= maxCells
	rows := hugepages.Make[[]float64](len(c.stamps))
	for _, b := range p.blocks {
		members := p.members[b]
		original := make([]float64, b.stride)
		isWhole := p.isWhole(b)
		p.walk(b, func(at int, r row) {
			kept := c.isComplete(at) || keepsPartial && c.counts[at] > 0
			if !kept {
				return
			}
			if isWhole {
				rows[at] = b.at(r)[:n:n]
				return
			}
			copy(original, b.at(r))
			switch {
			case inPlace:
				rows[at] = b.at(r)[:n:n]
			case rows[at] == nil:
				rows[at] = slices.Repeat([]float64{math.NaN()}, n)
			}
			values := rows[at]
			for _, i := range members {
				values[i] = original[p.tracks[i].column]
			}
		})
	}
	return rows
}

func (p *panel) tooFew(kept, least int) error {
	c := p.coverage
	sparsest := 0
	for i, a := range c.assets {
		if a.count < c.assets[sparsest].count {
			sparsest = i
		}
	}
	a := c.assets[sparsest]
	return p.tracks[sparsest].block.errorf(Missing,
		"every asset has a %s in %s, and the least is %d; %s has the fewest, from %s to %s; add rows or leave assets out",
		c.noun, plural(kept, "row"), least, quote(a.name), c.format(a.span.from), c.format(a.span.to-1))
}
