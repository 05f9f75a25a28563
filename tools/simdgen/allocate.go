package main

import "slices"

// This file gives each step of a body a register, in one pass: a register is free again after its value's last reader.

// allocate sets each step's register. It reports false if the target has too few.
func (b *body) allocate(t target) bool {
	lastReader := map[value]*step{}
	holder := make([]value, t.registers())
	for _, s := range b.steps {
		for _, arg := range s.args {
			lastReader[arg] = s
		}
		if s.op == opFixed {
			s.register = int(s.imm)
			holder[s.register] = s
		}
	}
	for _, s := range b.steps {
		spare := slices.Index(holder, nil)
		var freed []int
		for _, arg := range slices.Backward(s.args) {
			if lastReader[arg] == s {
				freed = append(freed, arg.register)
				holder[arg.register] = nil
			}
		}
		if s.op == opFixed || s.op == opStore || s.op == opKeep {
			continue
		}
		s.register = s.choose(freed, spare, t)
		if s.register < 0 {
			return false
		}
		holder[s.register] = s
	}
	return true
}

// choose picks a register for a step's result, given those that it frees, last argument first, and a spare one or -1.
// A multiply-add overwrites one of its arguments, and needs a copy if its result goes anywhere else.
func (s *step) choose(freed []int, spare int, t target) int {
	if len(freed) == 0 {
		return spare
	}
	overwritesFactor := s.op == opMulAdd && freed[0] != s.args[2].register
	if overwritesFactor && !t.canOverwriteFactor() {
		return spare
	}
	if s.op == opMulAdd {
		return freed[0]
	}
	return slices.Min(freed)
}

// keep ends a body by putting values in the first registers, where its opFixed steps find them on the next trip.
func (b *body) keep(values []value) {
	for register, v := range values {
		b.put(opKeep, uint32(register), v)
	}
}

// keptMoves returns the moves, each to a register from another, that do a body's opKeep steps as if all at once.
// It breaks a cycle with the register spare.
func (b *body) keptMoves(spare int) (moves [][2]int) {
	var waiting [][2]int
	for _, s := range b.steps {
		if s.op == opKeep && int(s.imm) != s.args[0].register {
			waiting = append(waiting, [2]int{int(s.imm), s.args[0].register})
		}
	}
	overwritesNone := func(move [2]int) bool {
		return !slices.ContainsFunc(waiting, func(other [2]int) bool { return other[1] == move[0] })
	}
	for len(waiting) > 0 {
		next := slices.IndexFunc(waiting, overwritesNone)
		if next < 0 {
			moves = append(moves, [2]int{spare, waiting[0][1]})
			waiting[0][1] = spare
			continue
		}
		moves = append(moves, waiting[next])
		waiting = slices.Delete(waiting, next, next+1)
	}
	return moves
}
