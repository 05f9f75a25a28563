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
	registers() int // those free for values; the target keeps scratch above them

	lanewise(op opcode, dst int, args []int, imm uint32) string
	load(dst, pointer, offset int) string
	store(src, pointer, offset int) string
	move(dst, src int) string
	constant(dst, offset int) string

	pointerArg(pointer int, name string, offset int) string
	scalarArg(dst int, name string, offset int) string
	begin(table string, countOffset int) string
	advance(pointer, bytes int) string
	repeat(floats int) string // back to "loop" until n is used up
	leave() string

	// storeMask writes 16 bits through toDst: those lanes of src not above p.
	storeMask(src []int) string
	// beginTerms starts the inner loop over terms, with the weight in a
	// register and fromB at the term's column; endTerms closes it.
	beginTerms(weight int) string
	endTerms() string
}

// Floats that one trip round a loop may cover; internal/simd rounds lengths down to these.
const (
	mapStep     = 64
	bitsStep    = 16
	maskStep    = 16
	combineWays = 8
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
}

// print emits a body with its ways interleaved.
func (f *file) print(b *body, registers [][]int) {
	for i, s := range b.steps {
		for way, dst := range registers[i] {
			switch s.op {
			case opFixed, opScalar:
			case opConstant:
				if !slices.Contains(f.constants, s.imm) {
					f.constants = append(f.constants, s.imm)
				}
				if way == 0 {
					f.emit(f.constant(dst, 4*slices.Index(f.constants, s.imm)))
				}
			case opLoad:
				f.emit(f.load(dst, int(s.imm), 4*way*f.lanes()))
			default:
				var args []int
				for _, arg := range s.args {
					args = append(args, registers[arg][way])
				}
				f.emit(f.lanewise(s.op, dst, args, s.imm))
			}
		}
	}
}

func (b *body) has(op opcode, imm int) bool {
	return slices.ContainsFunc(b.steps, func(s step) bool { return s.op == op && int(s.imm) == imm })
}

// mapKernel emits dst[i] = describe(a[i], b[i], c[i], p, q), with as many ways as fit.
func (f *file) mapKernel(name string, describe func(*body) value) {
	b := &body{}
	result := describe(b)
	f.header(name, mapSignature, 48)
	first := 0
	for register, arg := range []string{"p", "q"} {
		if b.has(opScalar, register) {
			f.emit(f.scalarArg(register, arg, 40+4*register))
			first = register + 1
		}
	}
	var pointers []int
	for pointer, arg := range []string{"dst", "a", "b", "c"} {
		if pointer == toDst || b.has(opLoad, pointer) {
			f.emit(f.pointerArg(pointer, arg, 8*pointer))
			pointers = append(pointers, pointer)
		}
	}
	for ways := min(4, mapStep/f.lanes()); ; ways /= 2 {
		registers, ok := b.allocate(ways, first, f.registers(), []value{result})
		if !ok {
			continue
		}
		f.emit(f.begin(f.table(), 32), "loop:")
		f.print(b, registers)
		f.storeWays(registers[result], toDst, 0)
		f.endLoop(ways*f.lanes(), pointers...)
		return
	}
}

func (f *file) storeWays(registers []int, pointer, offset int) {
	for way, r := range registers {
		f.emit(f.store(r, pointer, offset+4*way*f.lanes()))
	}
}

func (f *file) endLoop(floats int, pointers ...int) {
	for _, pointer := range pointers {
		f.emit(f.advance(pointer, 4*floats))
	}
	f.emit(f.repeat(floats), f.leave())
}

// bitsKernel keeps sixteen generators in registers and stores their outputs.
// Where they span several vectors, each is stepped in turn to spare registers.
func (f *file) bitsKernel(name string) {
	ways := bitsStep / f.lanes()
	state := func(word, way int) (register, offset int) {
		return word*ways + way, 4 * (word*bitsStep + way*f.lanes())
	}
	eachState := func(instruction func(register, pointer, offset int) string) {
		for i := range 4 * ways {
			register, offset := state(i/ways, i%ways)
			f.emit(instruction(register, fromA, offset))
		}
	}
	f.header(name, bitsSignature, 24)
	f.emit(f.pointerArg(toDst, "dst", 0), f.pointerArg(fromA, "state", 8), f.begin(f.table(), 16))
	eachState(f.load)
	f.emit("loop:")
	for way := range ways {
		b := &body{}
		var words [4]value
		for word := range words {
			register, _ := state(word, way)
			words[word] = b.put(opFixed, uint32(register))
		}
		results := xoshiro(b, words)
		registers := f.mustAllocate(b, 1, 4*ways, results)
		f.print(b, registers)
		f.emit(f.store(registers[results[0]][0], toDst, 4*way*f.lanes()))
		for word, next := range results[1:] {
			f.emit(f.move(registers[words[word]][0], registers[next][0]))
		}
	}
	f.emit(f.advance(toDst, 4*bitsStep), f.repeat(bitsStep))
	eachState(f.store)
	f.emit(f.leave())
}

// maskKernel marks the values not above p. Adding a - a turns an infinity into NaN, which is marked too.
func (f *file) maskKernel(name string) {
	f.header(name, maskSignature, 28)
	f.emit(f.pointerArg(toDst, "dst", 0), f.pointerArg(fromA, "a", 8), f.scalarArg(registerP, "p", 24), f.begin(f.table(), 16), "loop:")
	b := &body{}
	x := b.load(fromA)
	x = b.add(x, b.sub(x, x))
	registers := f.mustAllocate(b, maskStep/f.lanes(), registerP+1, []value{x})
	f.print(b, registers)
	f.emit(f.storeMask(registers[x]), f.advance(toDst, maskStep/8))
	f.endLoop(maskStep, fromA)
}

// combineKernel sums weighted columns in registers, a strip of rows at a time.
func (f *file) combineKernel(name string) {
	const weight, product, firstSum = 1, 2, 3
	f.header(name, combineSignature, 44)
	f.emit(f.pointerArg(toDst, "dst", 0), f.pointerArg(fromA, "a", 8), f.scalarArg(registerP, "p", 40), f.begin(f.table(), 32), "loop:")
	var sums []int
	for way := range combineWays {
		sums = append(sums, firstSum+way)
		f.emit(f.move(sums[way], registerP))
	}
	f.emit(f.beginTerms(weight))
	for way, sum := range sums {
		f.emit(f.load(product, fromB, 4*way*f.lanes()),
			f.lanewise(opMul, product, []int{product, weight}, 0), f.lanewise(opAdd, sum, []int{sum, product}, 0))
	}
	f.emit(f.endTerms())
	f.storeWays(sums, toDst, 0)
	f.endLoop(combineWays*f.lanes(), toDst, fromA)
}

func (f *file) mustAllocate(b *body, ways, first int, results []value) [][]int {
	registers, ok := b.allocate(ways, first, f.registers(), results)
	if !ok {
		panic("out of registers for " + f.suffix())
	}
	return registers
}
