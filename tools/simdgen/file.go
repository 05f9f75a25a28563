package main

import (
	"fmt"
	"slices"
	"strings"
)

// target prints instructions for one instruction set. Vector registers are
// numbers; the pointers, the count n and the constant table live in general
// registers of the target's choosing.
type target interface {
	suffix() string
	lanes() int
	registers() int // those free for values; the next one is scratch
	// canOverwriteFactor reports whether a multiply-add may put its result in place of a factor, as well as of the addend.
	canOverwriteFactor() bool

	lanewise(op opcode, dst int, args []int, imm uint32) string
	load(dst, pointer, offset int) string
	store(src, pointer, offset int) string
	move(dst, src int) string
	constant(dst, offset int) string

	pointerArg(pointer int, name string, offset int) string
	scalarArg(dst int, name string, offset int) string
	constantsAt(table string) string
	countArg(offset int) string
	count(n int) string
	advance(pointer, bytes int) string
	repeat(label string, floats int) string // back to the label until n is used up
	leave() string

	// storeMask writes 16 bits through toDst: those lanes of src that are not above limit.
	storeMask(src []int, limit int) string
	// beginTerms starts the inner loop over terms, with the weight in a
	// register and fromB at the term's column; endTerms closes it.
	beginTerms(weight int) string
	endTerms() string
}

// Floats that one trip round a loop may cover; internal/simd rounds lengths down to these.
const (
	mapStep     = 64
	maskStep    = 16
	combineWays = 8
)

// The layouts that internal/simd fixes for every target.
const (
	generators = 16  // that run side by side
	normalRun  = 512 // normals from one set of radii and angles
	dotSums    = 16  // partial sums that a dot product ends with
)

// file collects one target's kernels and their constants.
type file struct {
	target
	code      strings.Builder
	constants []uint32
}

func newFile(t target) *file { return &file{target: t} }

func (f *file) table() string { return "constants" + f.suffix() + "<>" }

func (f *file) text() string {
	var b strings.Builder
	b.WriteString("#include \"textflag.h\"\n\n")
	for i, c := range f.constants {
		fmt.Fprintf(&b, "DATA %s+%d(SB)/4, $0x%08x\n", f.table(), 4*i, c)
	}
	fmt.Fprintf(&b, "GLOBL %s(SB), RODATA|NOPTR, $%d\n", f.table(), 4*len(f.constants))
	return b.String() + f.code.String()
}

// emit appends instructions, which targets separate by semicolons.
func (f *file) emit(groups ...string) {
	for _, group := range groups {
		for line := range strings.SplitSeq(group, "; ") {
			if !strings.HasSuffix(line, ":") {
				f.code.WriteByte('\t')
			}
			f.code.WriteString(line + "\n")
		}
	}
}

func (f *file) header(name, signature string, argBytes int) {
	fmt.Fprintf(&f.code, "\n// func %s%s\nTEXT ·%[1]s(SB), NOSPLIT, $0-%[3]d\n", name, signature, argBytes)
	f.emit(f.constantsAt(f.table()))
}

// mapScalarsAt is the offset of p among a map kernel's arguments.
const mapScalarsAt = 40

// print emits a body whose registers are allocated.
func (f *file) print(b *body) {
	for _, s := range b.steps {
		var args []int
		for _, arg := range s.args {
			args = append(args, arg.register)
		}
		switch s.op {
		case opFixed, opKeep:
		case opConstant:
			if !slices.Contains(f.constants, s.imm) {
				f.constants = append(f.constants, s.imm)
			}
			f.emit(f.constant(s.register, 4*slices.Index(f.constants, s.imm)))
		case opScalar:
			f.emit(f.scalarArg(s.register, []string{"p", "q", "r"}[s.imm], mapScalarsAt+4*int(s.imm)))
		case opLoad:
			f.emit(f.load(s.register, int(s.imm), 4*s.offset))
		case opStore:
			f.emit(f.store(args[0], int(s.imm), 4*s.offset))
		default:
			f.emit(f.lanewise(s.op, s.register, args, s.imm))
		}
	}
	for _, move := range b.keptMoves(f.registers()) {
		f.emit(f.move(move[0], move[1]))
	}
}

// widest returns the body with the most ways whose values fit the registers, and that number of ways.
func (f *file) widest(most int, describe func(b *body, ways int)) (*body, int) {
	for ways := most; ways > 0; ways /= 2 {
		b := &body{}
		describe(b, ways)
		if b.allocate(f.target) {
			return b, ways
		}
	}
	panic("out of registers for " + f.suffix())
}

// loop emits a body that covers so many floats on each trip, until the count is used up.
func (f *file) loop(label string, b *body, floats int) {
	f.emit(label + ":")
	f.print(b)
	for pointer := range fromC + 1 {
		if b.uses(pointer) {
			f.emit(f.advance(pointer, 4*floats))
		}
	}
	f.emit(f.repeat(label, floats))
}

// mapKernel emits dst[i] = describe(a[i], b[i], c[i], p, q, r).
func (f *file) mapKernel(name string, describe func(*body) value) {
	b, ways := f.widest(min(8, mapStep/f.lanes()), func(b *body, ways int) {
		b.ways(ways, f.lanes(), func(int) { b.store(toDst, describe(b)) })
	})
	f.header(name, mapSignature, 52)
	for pointer, arg := range []string{"dst", "a", "b", "c"} {
		if b.uses(pointer) {
			f.emit(f.pointerArg(pointer, arg, 8*pointer))
		}
	}
	f.emit(f.countArg(32))
	f.loop("loop", b, ways*f.lanes())
	f.emit(f.leave())
}

// normalsKernel makes one run of normals. It takes the generators a vector at a time, with their state in registers.
// Their first outputs become radii, in the run's first half. The rest become angles, which turn each radius into two normals.
func (f *file) normalsKernel(name string) {
	const half = normalRun / 2
	f.header(name, normalsSignature, 16)
	f.emit(f.pointerArg(fromA, "state", 8))
	for first := 0; first < generators; first += f.lanes() {
		for word := range stateWords {
			f.emit(f.load(word, fromA, 4*(word*generators+first)))
		}
		for stage, use := range []func(*body, value){storeRadius, storeNormals} {
			b, ways := f.widest(8, func(b *body, ways int) { drawAndUse(b, ways, use) })
			f.emit(f.pointerArg(toDst, "dst", 0), f.advance(toDst, 4*first), f.count(half))
			if b.uses(fromB) {
				f.emit(f.pointerArg(fromB, "dst", 0), f.advance(fromB, 4*(half+first)))
			}
			f.loop(fmt.Sprintf("lane%dstage%d", first, stage), b, ways*generators)
		}
		for word := range stateWords {
			f.emit(f.store(word, fromA, 4*(word*generators+first)))
		}
	}
	f.emit(f.leave())
}

// drawAndUse steps the generators once for each way, and uses their outputs.
func drawAndUse(b *body, ways int, use func(*body, value)) {
	var state [stateWords]value
	for word := range state {
		state[word] = b.put(opFixed, uint32(word))
	}
	random := make([]value, ways)
	for way := range random {
		random[way], state = xoshiro(b, state)
	}
	b.ways(ways, generators, func(way int) { use(b, random[way]) })
	b.keep(state[:])
}

// maskKernel marks the values not above p. Adding a - a turns an infinity into NaN, which is marked too.
func (f *file) maskKernel(name string) {
	const limit, difference, firstValue = 0, 1, 2
	f.header(name, maskSignature, 28)
	f.emit(f.pointerArg(toDst, "dst", 0), f.pointerArg(fromA, "a", 8), f.countArg(16), f.scalarArg(limit, "p", 24), "loop:")
	var values []int
	for way := range maskStep / f.lanes() {
		x := firstValue + way
		values = append(values, x)
		f.emit(f.load(x, fromA, 4*way*f.lanes()))
		f.emit(f.lanewise(opSub, difference, []int{x, x}, 0), f.lanewise(opAdd, x, []int{x, difference}, 0))
	}
	f.emit(f.storeMask(values, limit), f.advance(toDst, maskStep/8), f.advance(fromA, 4*maskStep))
	f.emit(f.repeat("loop", maskStep), f.leave())
}

// combineKernel sums weighted columns in registers, a strip of rows at a time.
func (f *file) combineKernel(name string) {
	const base, weight, column, firstSum = 0, 1, 2, 3
	f.header(name, combineSignature, 44)
	f.emit(f.pointerArg(toDst, "dst", 0), f.pointerArg(fromA, "a", 8), f.countArg(32), f.scalarArg(base, "p", 40), "loop:")
	for way := range combineWays {
		f.emit(f.move(firstSum+way, base))
	}
	f.emit(f.beginTerms(weight))
	for way := range combineWays {
		sum := firstSum + way
		f.emit(f.load(column, fromB, 4*way*f.lanes()), f.lanewise(opMulAdd, sum, []int{column, weight, sum}, 0))
	}
	f.emit(f.endTerms())
	for way := range combineWays {
		f.emit(f.store(firstSum+way, toDst, 4*way*f.lanes()))
	}
	floats := combineWays * f.lanes()
	f.emit(f.advance(toDst, 4*floats), f.advance(fromA, 4*floats), f.repeat("loop", floats), f.leave())
}

// dotKernel keeps mapStep sums of products, and then adds their upper half to their lower until dotSums are left.
func (f *file) dotKernel(name string) {
	sums := mapStep / f.lanes() // the first registers
	x, y := sums, sums+1
	f.header(name, dotSignature, 32)
	f.emit(f.pointerArg(toDst, "dst", 0), f.pointerArg(fromA, "a", 8), f.pointerArg(fromB, "b", 16), f.countArg(24))
	for sum := range sums {
		f.emit(f.lanewise(opXor, sum, []int{sum, sum}, 0))
	}
	f.emit("loop:")
	for sum := range sums {
		offset := 4 * sum * f.lanes()
		f.emit(f.load(x, fromA, offset), f.load(y, fromB, offset), f.lanewise(opMulAdd, sum, []int{x, y, sum}, 0))
	}
	f.emit(f.advance(fromA, 4*mapStep), f.advance(fromB, 4*mapStep), f.repeat("loop", mapStep))
	for sums*f.lanes() > dotSums {
		sums /= 2
		for sum := range sums {
			f.emit(f.lanewise(opAdd, sum, []int{sum, sum + sums}, 0))
		}
	}
	for sum := range sums {
		f.emit(f.store(sum, toDst, 4*sum*f.lanes()))
	}
	f.emit(f.leave())
}
