package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// mostWarnings of one kind are shown; a screenful is as many as anyone reads.
const mostWarnings = 20

// fewestToWalk is how many partial rows make a history worth a backtest, though it has no complete ones.
const fewestToWalk = 20

// track is one asset's column of a block.
type track struct {
	name   string
	block  *block
	column int
}

func (t track) value(r row) float64 { return t.block.values[int(r.index)*t.block.stride+t.column] }

// selectTracks finds the wanted assets in blocks. have lists every asset in
// the files, read or not, and nowhere is the place to report a missing one.
func selectTracks(blocks []*block, want wishes, have []string, nowhere Error) ([]track, error) {
	var all []track
	var names []string
	files := map[string]string{}
	for _, b := range blocks {
		for column, name := range b.names {
			if other, ok := files[name]; ok {
				return nil, &Error{b.file, b.header, fmt.Sprintf("asset %s is also in %s; keep it in one file", quote(name), other)}
			}
			files[name] = b.file
			all, names = append(all, track{name, b, column}), append(names, name)
		}
	}
	at, missing := want.locate(names)
	switch {
	case at == nil:
		nowhere.Message = fmt.Sprintf("%s for asset %s%s", nowhere.Message, quote(missing), alternatives(missing, have))
		return nil, &nowhere
	case len(at) == 0:
		nowhere.Message += " found; give a column of numbers for each asset, or set tables.delimiter"
		return nil, &nowhere
	}
	tracks := make([]track, len(at))
	for i := range at {
		if tracks[i] = all[at[i]]; want.names != nil {
			tracks[i].name = want.names[i]
		}
	}
	return tracks, nil
}

// panel is a set of tracks on one calendar.
type panel struct {
	tracks []track
	noun   string // "price" or "return"
	kind   stampKind
	stamps []int64 // every stamp of any track's block, in order
	counts []int32 // how many tracks have a value at each
	spans  []span  // by track
}

// span is the extent of a track's values.
type span struct {
	first, last int // indices into stamps
	count       int
}

func newPanel(tracks []track, noun string) (*panel, error) {
	p := &panel{tracks: tracks, noun: noun, kind: tracks[0].block.kind, spans: make([]span, len(tracks))}
	blocks, members := p.byBlock()
	rows := 0
	for _, b := range blocks {
		switch first := blocks[0]; {
		case b.kind == undated && len(blocks) > 1:
			return nil, &Error{b.file, b.header, "the rows have no dates, so they cannot be matched with other assets' rows; add a date column"}
		case b.kind != p.kind:
			return nil, &Error{b.file, b.header, fmt.Sprintf("%s has %s, but %s in %s has %s; write their dates alike", quote(b.names[0]), b.kind, quote(first.names[0]), first.file, p.kind)}
		}
		rows += len(b.rows)
	}
	p.stamps = make([]int64, 0, rows)
	for _, b := range blocks {
		for _, r := range b.rows {
			p.stamps = append(p.stamps, r.stamp)
		}
	}
	slices.Sort(p.stamps)
	p.stamps = slices.Compact(p.stamps)
	p.counts = make([]int32, len(p.stamps))
	for _, b := range blocks {
		own := members[b]
		p.walk(b, func(at int, r row) {
			for _, i := range own {
				if math.IsNaN(tracks[i].value(r)) {
					continue
				}
				s := &p.spans[i]
				if s.count == 0 {
					s.first = at
				}
				s.last, s.count = at, s.count+1
				p.counts[at]++
			}
		})
	}
	for i, t := range tracks {
		if p.spans[i].count == 0 {
			return nil, &Error{t.block.file, t.block.header, fmt.Sprintf("column %s has no %ss; fill it or leave the asset out", quote(t.name), noun)}
		}
	}
	return p, nil
}

// byBlock returns the distinct blocks, and the indices of each one's tracks.
func (p *panel) byBlock() (blocks []*block, members map[*block][]int) {
	members = map[*block][]int{}
	for i, t := range p.tracks {
		if members[t.block] == nil {
			blocks = append(blocks, t.block)
		}
		members[t.block] = append(members[t.block], i)
	}
	return blocks, members
}

// walk visits b's rows with their indices in stamps.
func (p *panel) walk(b *block, visit func(at int, r row)) {
	at := 0
	for _, r := range b.rows {
		if p.stamps[at] != r.stamp {
			ahead, _ := slices.BinarySearch(p.stamps[at:], r.stamp)
			at += ahead
		}
		visit(at, r)
		at++
	}
}

func (p *panel) complete(at int) bool { return int(p.counts[at]) == len(p.tracks) }

// series returns the rows in which every track has a value, of which there
// must be at least least. It may reuse the blocks' memory, so it comes last.
func (p *panel) series(least int) (*Series, error) {
	out, n := &Series{}, len(p.tracks)
	for _, t := range p.tracks {
		out.Names = append(out.Names, t.name)
	}
	blocks, members := p.byBlock()
	inPlace := len(blocks) == 1 && n <= blocks[0].stride
	partial := p.kind != undated && len(p.stamps)*n <= maxCells
	rows := make([][]float64, len(p.stamps))
	for _, b := range blocks {
		own, source := members[b], make([]float64, b.stride)
		p.walk(b, func(at int, r row) {
			if copy(source, b.at(r)); !p.complete(at) && (!partial || p.counts[at] == 0) {
				return
			} else if inPlace {
				rows[at] = b.at(r)[:n:n]
			} else if rows[at] == nil {
				rows[at] = slices.Repeat([]float64{math.NaN()}, n)
			}
			for _, i := range own {
				rows[at][i] = source[p.tracks[i].column]
			}
		})
	}
	out.Values = rows[:0]
	for at, values := range rows {
		switch {
		case p.complete(at):
			if out.Values = append(out.Values, values); p.kind != undated {
				out.Dates = append(out.Dates, p.kind.format(p.stamps[at]))
			}
		case values != nil && out.Partial == nil:
			out.Partial = map[string][]float64{}
			fallthrough
		case values != nil:
			out.Partial[p.kind.format(p.stamps[at])] = values
		}
	}
	if len(out.Values) < least {
		out.TooFew = p.tooFew(len(out.Values), least)
	}
	if out.TooFew != nil && len(out.Partial) < fewestToWalk {
		return nil, out.TooFew
	}
	return out, nil
}

func (p *panel) tooFew(kept, least int) error {
	sparsest := 0
	for i, s := range p.spans {
		if s.count < p.spans[sparsest].count {
			sparsest = i
		}
	}
	t, s := p.tracks[sparsest], p.spans[sparsest]
	return &Error{t.block.file, t.block.header, fmt.Sprintf("every asset has a %s in %s, and the least is %d; %s has the fewest, from %s to %s; add rows or leave assets out",
		p.noun, plural(kept, "row"), least, quote(t.name), p.kind.format(p.stamps[s.first]), p.kind.format(p.stamps[s.last]))}
}

// losses names the assets that cost periods, the costliest first. A row in
// which no asset has a value is not a period.
func (p *panel) losses() []string {
	before := make([]int32, len(p.stamps)+1) // periods before each stamp
	for at, count := range p.counts {
		before[at+1] = before[at] + min(count, 1)
	}
	periods := int(before[len(p.stamps)])
	type loss struct {
		periods int
		message string
	}
	var losses []loss
	first, last := len(p.stamps), 0
	for i, t := range p.tracks {
		s := p.spans[i]
		first, last = min(first, s.first), max(last, s.last)
		late, early := int(before[s.first]), periods-int(before[s.last+1])
		add := func(lost int, cause string) {
			if lost > 0 {
				losses = append(losses, loss{lost, fmt.Sprintf("%s: %s %s, which loses %s of %d for every asset", t.block.file, quote(t.name), cause, plural(lost, "period"), periods)})
			}
		}
		add(late, "starts late, on "+p.kind.format(p.stamps[s.first]))
		add(early, "ends early, on "+p.kind.format(p.stamps[s.last]))
		if gaps := periods - late - early - s.count; gaps > 0 {
			add(gaps, "has gaps, the first on "+p.kind.format(p.firstGap(t, s)))
		}
	}
	slices.SortStableFunc(losses, func(a, b loss) int { return cmp.Compare(b.periods, a.periods) })
	var warnings []string
	for _, l := range losses {
		warnings = append(warnings, l.message)
	}
	warnings = abridge(warnings, "about lost periods")
	if empty := last + 1 - first - periods; empty > 0 {
		at := first + slices.Index(p.counts[first:], 0)
		warnings = append(warnings, fmt.Sprintf("%s: left out %s with no %ss, the first on %s", p.tracks[0].block.file, plural(empty, "row"), p.noun, p.kind.format(p.stamps[at])))
	}
	return warnings
}

// firstGap returns the first stamp inside s at which another track has a value and t has none.
func (p *panel) firstGap(t track, s span) int64 {
	at := s.first
	for _, r := range t.block.rows {
		if math.IsNaN(t.value(r)) {
			continue
		}
		if p.stamps[at] != r.stamp {
			break
		}
		for at++; at < s.last && p.counts[at] == 0; {
			at++
		}
	}
	return p.stamps[at]
}

func abridge(warnings []string, topic string) []string {
	if len(warnings) <= mostWarnings {
		return warnings
	}
	return append(warnings[:mostWarnings], fmt.Sprintf("and %s %s", plural(len(warnings)-mostWarnings, "more warning"), topic))
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
