package payoffs

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file compiles a formula twice: into exact instructions for float64, one for each distinct node, and from
// those into float32 kernels (see vectorise.go). It takes time in proportion to the nodes, once for each formula.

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
	p := &Program{}
	emitted := map[key]place{}
	last := fold(f, func(f *Formula, args []place) place {
		if f.op == opInput {
			if !slices.Contains(p.inputs, f.input) {
				p.inputs = append(p.inputs, f.input)
			}
			return inputPlace(f.input)
		}
		k := key{op: f.op, bits: math.Float64bits(f.number)}
		copy(k.args[:], args)
		if _, ok := emitted[k]; !ok {
			emitted[k] = p.exact.emit(f.op, scalars{p: f.number}, args...)
		}
		return emitted[k]
	})
	if last.isInput() { // some instruction must write the result
		one := p.exact.emit(opNumber, scalars{p: 1})
		p.exact.emit(opMul, scalars{}, last, one)
	}
	if vector := vectorise(p.exact.instructions); vector != nil {
		p.link(vector)
	}
	p.exact.assignRegisters()
	return p
}

// link sets the float32 steps, turning each place into an index in Run's list of vectors.
func (p *Program) link(vector *code[simd.Op]) {
	index := func(at place) int32 {
		switch {
		case at.isComputed():
			return int32(1 + len(p.inputs) + int(at))
		case at.isInput():
			return int32(1 + slices.Index(p.inputs, at.input()))
		}
		return 0
	}
	p.registers = vector.registers
	for _, in := range vector.instructions {
		p.steps = append(p.steps, simd.Step{
			Op: in.op, Dst: index(in.dst),
			A: index(in.args[0]), B: index(in.args[1]), C: index(in.args[2]),
			P: float32(in.scalars.p), Q: float32(in.scalars.q), R: float32(in.scalars.r),
		})
	}
}

// Inputs lists the inputs that the program reads. The caller must not change the list.
func (p *Program) Inputs() []int { return p.inputs }

// Jumps counts the comparisons and roundings at which the value may jump. A rounding counts
// as two, since it jumps at many points. A conditional whose straight branches meet counts as none.
func (p *Program) Jumps() (count int) {
	for _, s := range p.steps {
		switch s.Op {
		case simd.Less, simd.LessEqual, simd.Equal:
			count++
		case simd.Floor, simd.Ceil:
			count += 2
		}
	}
	return count
}
