package payoffs

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// Program evaluates a formula over blocks of scenarios. It is immutable, and
// safe for concurrent use with one Workspace per goroutine.
type Program struct {
	inputs []int
	exact  code[op]

	// The float32 steps index a list of the result, the inputs read, and then
	// the registers. They are nil when float32 cannot express the formula.
	steps     []simd.Step
	registers int
}

// code is a straight line of instructions whose last writes the result.
type code[O op | simd.Op] struct {
	instructions []instruction[O]
	registers    int
}

// instruction reads and writes places. Before registers are assigned, place i
// is the result of instruction i; afterwards it is register i.
type instruction[O op | simd.Op] struct {
	op   O
	dst  place
	args [3]place
	p, q float64
}

// place is a register if not negative, else nowhere, the result or an input.
type place int

const (
	nowhere place = -1 - iota
	result
	firstInput // input i is firstInput - i
)

// emit appends an instruction and returns the place of its value.
func (c *code[O]) emit(o O, p, q float64, args ...place) place {
	in := instruction[O]{op: o, args: [3]place{nowhere, nowhere, nowhere}, p: p, q: q}
	copy(in.args[:], args)
	c.instructions = append(c.instructions, in)
	return place(len(c.instructions) - 1)
}

// assignRegisters reuses each register after its last reader, which keeps a block's work in the first-level cache.
func (c *code[O]) assignRegisters() {
	lastUse := make([]int, len(c.instructions))
	for i, in := range c.instructions {
		for _, arg := range in.args {
			if arg >= 0 {
				lastUse[arg] = i
			}
		}
	}
	var free []place
	for i := range c.instructions {
		in := &c.instructions[i]
		for j, arg := range in.args {
			if arg < 0 {
				continue
			}
			in.args[j] = c.instructions[arg].dst
			if lastUse[arg] == i && !slices.Contains(free, in.args[j]) {
				free = append(free, in.args[j])
			}
		}
		switch {
		case i == len(c.instructions)-1:
			in.dst = result
		case len(free) > 0:
			in.dst, free = free[len(free)-1], free[:len(free)-1]
		default:
			in.dst = place(c.registers)
			c.registers++
		}
	}
}

// Compile makes a program of a numeric formula. Repeated subexpressions are computed once.
func (f *Formula) Compile() *Program {
	if f.program.Load() == nil {
		f.program.Store(f.compile())
	}
	return f.program.Load()
}

func (f *Formula) compile() *Program {
	type key struct {
		op   op
		args [3]place
		bits uint64
	}
	p, seen := &Program{}, map[key]place{}
	last := fold(f, func(f *Formula, args []place) place {
		if f.op == opInput {
			if !slices.Contains(p.inputs, f.input) {
				p.inputs = append(p.inputs, f.input)
			}
			return firstInput - place(f.input)
		}
		k := key{op: f.op, bits: math.Float64bits(f.number)}
		copy(k.args[:], args)
		if _, ok := seen[k]; !ok {
			seen[k] = p.exact.emit(f.op, f.number, 0, args...)
		}
		return seen[k]
	})
	if last < 0 {
		p.exact.emit(opMul, 0, 0, last, p.exact.emit(opNumber, 1, 0))
	}
	if vector := vectorise(p.exact.instructions); vector != nil {
		p.link(vector)
	}
	p.exact.assignRegisters()
	return p
}

func (p *Program) link(vector *code[simd.Op]) {
	index := func(at place) int32 {
		switch {
		case at >= 0:
			return int32(1 + len(p.inputs) + int(at))
		case at <= firstInput:
			return int32(1 + slices.Index(p.inputs, int(firstInput-at)))
		}
		return 0
	}
	p.registers = vector.registers
	for _, in := range vector.instructions {
		p.steps = append(p.steps, simd.Step{
			Op: in.op, Dst: index(in.dst), A: index(in.args[0]), B: index(in.args[1]), C: index(in.args[2]), P: float32(in.p), Q: float32(in.q),
		})
	}
}

// Inputs lists the inputs that the program reads. The caller must not change the list.
func (p *Program) Inputs() []int { return p.inputs }

// Jumps counts the comparisons and roundings at which the value may jump. A conditional whose straight branches meet is none.
func (p *Program) Jumps() (count int) {
	for _, s := range p.steps {
		if slices.Contains([]simd.Op{simd.Less, simd.LessEqual, simd.Equal}, s.Op) {
			count++
		} else if s.Op == simd.Floor || s.Op == simd.Ceil {
			count += 2
		}
	}
	return count
}

// Workspace is scratch memory for running programs. The zero value is ready to use.
type Workspace struct {
	narrow  []float32
	vectors [][]float32
	wide    []float64
	inputs  [][]float64
	values  []float64
}

// grown returns the first n elements of *buffer, enlarging it if need be.
func grown[T float32 | float64 | []float32 | []float64](buffer *[]T, n int) []T {
	if len(*buffer) < n {
		const least = 64 // a smaller one could share a cache line with another goroutine's
		*buffer = make([]T, max(n, least))
	}
	return (*buffer)[:n]
}

func locate(at place, dst, registers []float64, inputs [][]float64) []float64 {
	switch {
	case at >= 0:
		return registers[int(at)*len(dst):][:len(dst)]
	case at <= firstInput:
		return inputs[firstInput-at][:len(dst)]
	}
	return dst
}

// Run sets dst[s] to the formula at inputs[0][s], inputs[1][s], ..., in float32
// on vector instructions. It rearranges sums and products of constants, so it
// may round differently from Run64. dst may be one of the inputs.
func (p *Program) Run(dst []float32, inputs [][]float32, w *Workspace) {
	if p.steps == nil {
		p.RunCarefully(dst, inputs, w)
		return
	}
	n := len(dst)
	vectors, registers := grown(&w.vectors, 1+len(p.inputs)+p.registers), grown(&w.narrow, p.registers*n)
	vectors[0] = dst
	for i, input := range p.inputs {
		vectors[1+i] = inputs[input]
	}
	for r := range p.registers {
		vectors[1+len(p.inputs)+r] = registers[r*n:]
	}
	simd.Run(p.steps, vectors, n)
}

// RunCarefully is Run with every step in float64, for formulas that overflow or cancel in float32.
func (p *Program) RunCarefully(dst []float32, inputs [][]float32, w *Workspace) {
	n := len(dst)
	values, wide := grown(&w.values, (len(p.inputs)+1)*n), grown(&w.inputs, len(inputs))
	for j, input := range p.inputs {
		wide[input] = values[(j+1)*n:][:n]
		for s, v := range inputs[input][:n] {
			wide[input][s] = float64(v)
		}
	}
	p.Run64(values[:n], wide, w)
	for s := range dst {
		dst[s] = float32(values[s])
	}
}

// Run64 is Run in float64, with every operation in the order written.
func (p *Program) Run64(dst []float64, inputs [][]float64, w *Workspace) {
	registers := grown(&w.wide, p.exact.registers*len(dst))
	for _, in := range p.exact.instructions {
		out, a := locate(in.dst, dst, registers, inputs), locate(in.args[0], dst, registers, inputs)
		b, c := locate(in.args[1], dst, registers, inputs), locate(in.args[2], dst, registers, inputs)
		run64(in.op, out, a[:len(out)], b[:len(out)], c[:len(out)], in.p)
	}
}

// run64 spells out the cheapest operations, where a call per element would be most of the cost.
func run64(o op, dst, a, b, c []float64, number float64) {
	switch o {
	case opNumber:
		for s := range dst {
			dst[s] = number
		}
	case opAdd:
		for s := range dst {
			dst[s] = a[s] + b[s]
		}
	case opSub:
		for s := range dst {
			dst[s] = a[s] - b[s]
		}
	case opMul:
		for s := range dst {
			dst[s] = a[s] * b[s]
		}
	case opDiv:
		for s := range dst {
			dst[s] = a[s] / b[s]
		}
	case opMax:
		for s := range dst {
			dst[s] = max(a[s], b[s])
		}
	case opMin:
		for s := range dst {
			dst[s] = min(a[s], b[s])
		}
	case opLess:
		for s := range dst {
			dst[s] = truth(a[s] < b[s])
		}
	case opSelect:
		for s := range dst {
			if a[s] != 0 {
				dst[s] = b[s]
			} else {
				dst[s] = c[s]
			}
		}
	default:
		for s := range dst {
			dst[s] = o.apply(a[s], b[s], c[s])
		}
	}
}
