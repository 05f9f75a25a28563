package main

import (
	"math"
	"slices"
)

// opcode is a lane-wise instruction that every target can print.
type opcode int

const (
	opAdd opcode = iota
	opSub
	opMul
	opDiv
	opMulAdd // a*b + c, rounded once
	opMax    // a > b ? a : b
	opMin    // a < b ? a : b
	opSqrt
	opFloor
	opCeil
	opFromInt
	opIntAdd
	opIntSub
	opAnd
	opAndNot // b without the bits of a
	opOr
	opXor
	opShiftLeft
	opShiftRight // copies the sign
	opShiftRightUnsigned
	opRotateLeft
	opIfLess // a < b ? c : d
	opIfLessEqual
	opIfEqual
	opLoad     // from the pointer numbered imm
	opStore    // through the pointer numbered imm
	opConstant // with the bits imm, in every lane
	opScalar   // the argument numbered imm, in every lane
	opFixed    // the value that register imm holds when a trip round the loop begins
	opKeep     // puts a value in register imm, for the next trip
)

// The pointers that a kernel reads and writes through.
const (
	toDst = iota
	fromA
	fromB
	fromC
)

// step is one instruction.
type step struct {
	op       opcode
	args     []value
	imm      uint32
	offset   int // of a load or a store, in floats
	register int // that holds the result, once it is allocated
}

// value is the result of a step.
type value = *step

// body is a straight line of steps: one trip round a kernel's loop.
type body struct {
	steps  []*step
	offset int // that loads and stores are given as they are added
}

func (b *body) put(op opcode, imm uint32, args ...value) value {
	s := &step{op: op, args: args, imm: imm, offset: b.offset}
	b.steps = append(b.steps, s)
	return s
}

func (b *body) do(op opcode, args ...value) value { return b.put(op, 0, args...) }
func (b *body) load(pointer uint32) value         { return b.put(opLoad, pointer) }
func (b *body) store(pointer uint32, x value)     { b.put(opStore, pointer, x) }
func (b *body) p() value                          { return b.put(opScalar, 0) }
func (b *body) q() value                          { return b.put(opScalar, 1) }
func (b *body) r() value                          { return b.put(opScalar, 2) }
func (b *body) bits(c uint32) value               { return b.put(opConstant, c) }
func (b *body) float(c float32) value             { return b.bits(math.Float32bits(c)) }
func (b *body) add(x, y value) value              { return b.do(opAdd, x, y) }
func (b *body) sub(x, y value) value              { return b.do(opSub, x, y) }
func (b *body) mul(x, y value) value              { return b.do(opMul, x, y) }
func (b *body) fma(x, y, z value) value           { return b.do(opMulAdd, x, y, z) }
func (b *body) xor(x, y value) value              { return b.do(opXor, x, y) }
func (b *body) scale(x value, c float32) value    { return b.mul(x, b.float(c)) }

// horner evaluates a polynomial whose highest power comes first.
func (b *body) horner(x value, coef []float32) value {
	y := b.float(coef[0])
	for _, c := range coef[1:] {
		y = b.fma(y, x, b.float(c))
	}
	return y
}

// interleave adds n independent runs of equally many steps, taking a step from each in turn, so that the processor
// has other work while it waits for a result. Where the runs broadcast the same number, they share it.
func (b *body) interleave(n int, describe func(i int)) {
	start := len(b.steps)
	runs := make([][]*step, n)
	for i := range runs {
		describe(i)
		runs[i] = slices.Clone(b.steps[start:])
		b.steps = b.steps[:start]
	}
	shared := map[value]value{}
	for k, first := range runs[0] {
		for _, run := range runs {
			s := run[k]
			if s != first && s.broadcastsSameAs(first) {
				shared[s] = first
				continue
			}
			for j, arg := range s.args {
				if shared[arg] != nil {
					s.args[j] = shared[arg]
				}
			}
			b.steps = append(b.steps, s)
		}
	}
}

func (s *step) broadcastsSameAs(o *step) bool {
	return (s.op == opConstant || s.op == opScalar) && s.op == o.op && s.imm == o.imm
}

// ways interleaves n copies of some steps, whose loads and stores lie stride floats apart.
func (b *body) ways(n, stride int, describe func(way int)) {
	b.interleave(n, func(way int) {
		b.offset = way * stride
		describe(way)
	})
	b.offset = 0
}

// uses reports whether the body loads or stores through a pointer.
func (b *body) uses(pointer int) bool {
	return slices.ContainsFunc(b.steps, func(s *step) bool {
		return (s.op == opLoad || s.op == opStore) && int(s.imm) == pointer
	})
}
