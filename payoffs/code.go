package payoffs

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// code is a straight line of instructions whose last writes the result.
type code[O op | simd.Op] struct {
	instructions []instruction[O]
	registers    int
}

// instruction reads and writes places. Before registers are assigned, place i
// is the result of instruction i; afterwards it is register i.
type instruction[O op | simd.Op] struct {
	op      O
	dst     place
	args    [3]place
	scalars scalars
}

// scalars are an operation's constants.
type scalars struct{ p, q, r float64 }

// place is a register if not negative, else nowhere, the result or an input.
type place int

const (
	nowhere place = -1 - iota
	result
	firstInput // input i is firstInput - i
)

func inputPlace(i int) place { return firstInput - place(i) }

func (p place) isComputed() bool { return p >= 0 }

func (p place) isInput() bool { return p <= firstInput }

func (p place) input() int { return int(firstInput - p) }

// emit appends an instruction and returns the place of its value.
func (c *code[O]) emit(o O, s scalars, args ...place) place {
	in := instruction[O]{op: o, args: [3]place{nowhere, nowhere, nowhere}, scalars: s}
	copy(in.args[:], args)
	c.instructions = append(c.instructions, in)
	return place(len(c.instructions) - 1)
}

// keepOnlyFor drops the instructions that a value does not need, which leaves its own as the last.
func (c *code[O]) keepOnlyFor(value place) {
	needed := make([]bool, value+1)
	needed[value] = true
	for i, in := range slices.Backward(c.instructions[:value+1]) {
		for _, arg := range in.args {
			if needed[i] && arg.isComputed() {
				needed[arg] = true
			}
		}
	}
	movedTo := make([]place, len(needed))
	kept := c.instructions[:0]
	for i, in := range c.instructions[:value+1] {
		if !needed[i] {
			continue
		}
		for j, arg := range in.args {
			if arg.isComputed() {
				in.args[j] = movedTo[arg]
			}
		}
		movedTo[i] = place(len(kept))
		kept = append(kept, in)
	}
	c.instructions = kept
}

// assignRegisters reuses each register after its last reader, which keeps a block's work in the first-level cache.
func (c *code[O]) assignRegisters() {
	lastUse := make([]int, len(c.instructions))
	for i, in := range c.instructions {
		for _, arg := range in.args {
			if arg.isComputed() {
				lastUse[arg] = i
			}
		}
	}
	var free []place
	for i := range c.instructions {
		in := &c.instructions[i]
		for j, arg := range in.args {
			if !arg.isComputed() {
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
			in.dst = free[len(free)-1]
			free = free[:len(free)-1]
		default:
			in.dst = place(c.registers)
			c.registers++
		}
	}
}
