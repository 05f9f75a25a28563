package main

import "math"

// opcode is a lane-wise instruction that every target can print.
type opcode int

const (
	opAdd opcode = iota
	opSub
	opMul
	opDiv
	opMax // a > b ? a : b
	opMin // a < b ? a : b
	opSqrt
	opFloor
	opCeil
	opFromInt
	opIntAdd
	opIntSub
	opAnd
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
	opConstant // with the bits imm
	opFixed    // the value already in register imm, and in those after it for further ways
	opScalar   // the value already in register imm, for every way
)

// The pointers that a kernel reads and writes through.
const (
	toDst = iota
	fromA
	fromB
	fromC
)

// Registers 0 and 1 hold the broadcast scalar arguments.
const (
	registerP = iota
	registerQ
)

// value is the result of a step in a body.
type value int

type step struct {
	op   opcode
	args []value
	imm  uint32
}

// body is a straight line of steps: one trip round a kernel's loop.
type body struct{ steps []step }

func (b *body) put(op opcode, imm uint32, args ...value) value {
	b.steps = append(b.steps, step{op, args, imm})
	return value(len(b.steps) - 1)
}

func (b *body) do(op opcode, args ...value) value { return b.put(op, 0, args...) }
func (b *body) load(pointer uint32) value         { return b.put(opLoad, pointer) }
func (b *body) p() value                          { return b.put(opScalar, registerP) }
func (b *body) q() value                          { return b.put(opScalar, registerQ) }
func (b *body) bits(c uint32) value               { return b.put(opConstant, c) }
func (b *body) float(c float32) value             { return b.bits(math.Float32bits(c)) }
func (b *body) add(x, y value) value              { return b.do(opAdd, x, y) }
func (b *body) sub(x, y value) value              { return b.do(opSub, x, y) }
func (b *body) mul(x, y value) value              { return b.do(opMul, x, y) }
func (b *body) xor(x, y value) value              { return b.do(opXor, x, y) }
func (b *body) scale(x value, c float32) value    { return b.mul(x, b.float(c)) }

// horner evaluates a polynomial whose highest power comes first.
func (b *body) horner(x value, coef []float32) value {
	y := b.float(coef[0])
	for _, c := range coef[1:] {
		y = b.add(b.mul(y, x), b.float(c))
	}
	return y
}

// allocate gives each step a register per way, from first up to but excluding
// limit. Ways are independent copies of the body, interleaved to hide latency.
// It reports false when the registers run out.
func (b *body) allocate(ways, first, limit int, results []value) ([][]int, bool) {
	lastUse := make([]int, len(b.steps))
	for i, s := range b.steps {
		for _, arg := range s.args {
			lastUse[arg] = i
		}
	}
	for _, r := range results {
		lastUse[r] = len(b.steps)
	}
	busy := make([]bool, limit)
	take := func() int {
		for r := first; r < limit; r++ {
			if !busy[r] {
				busy[r] = true
				return r
			}
		}
		return -1
	}
	registers := make([][]int, len(b.steps))
	for i, s := range b.steps {
		registers[i] = make([]int, ways)
		for way := range ways {
			// A step may overwrite an argument that dies with it, but a
			// constant serves every way and is free only after the last.
			for _, arg := range s.args {
				if lastUse[arg] == i && (b.steps[arg].op != opConstant || way == ways-1) && b.steps[arg].op < opFixed {
					busy[registers[arg][way]] = false
				}
			}
			switch {
			case s.op == opScalar:
				registers[i][way] = int(s.imm)
			case s.op == opFixed:
				registers[i][way] = int(s.imm) + way
			case s.op == opConstant && way > 0:
				registers[i][way] = registers[i][0]
			default:
				if registers[i][way] = take(); registers[i][way] < 0 {
					return nil, false
				}
			}
		}
	}
	return registers, true
}
