package main

import (
	"fmt"
	"strings"
)

// x86 prints AVX2, or AVX-512 when wide. CX counts floats and BX points at the constants.
type x86 struct{ wide bool }

var x86Pointers = [...]string{toDst: "DI", fromA: "SI", fromB: "DX", fromC: "R8"}

// x86Scratch is the AVX2 register that holds masks and halves of rotations.
const x86Scratch = "Y15"

func (t *x86) pick(narrow, wide string) string {
	if t.wide {
		return wide
	}
	return narrow
}

func (t *x86) suffix() string   { return t.pick("AVX2", "AVX512") }
func (t *x86) reg(r int) string { return t.pick("Y", "Z") + fmt.Sprint(r) }

func (t *x86) lanes() int {
	if t.wide {
		return 16
	}
	return 8
}

func (t *x86) registers() int {
	if t.wide {
		return 31
	}
	return 15
}

func (*x86) canOverwriteFactor() bool { return true }

// mulAdd sets dst to a*b + c.
func (t *x86) mulAdd(dst, a, b, c int) string {
	switch dst {
	case c:
		return fmt.Sprintf("VFMADD231PS %s, %s, %s", t.reg(b), t.reg(a), t.reg(dst))
	case a:
		return fmt.Sprintf("VFMADD213PS %s, %s, %s", t.reg(c), t.reg(b), t.reg(dst))
	case b:
		return t.mulAdd(dst, b, a, c)
	}
	return t.move(dst, c) + "; " + t.mulAdd(dst, a, b, dst)
}

func (t *x86) lanewise(op opcode, dst int, args []int, imm uint32) string {
	d := t.reg(dst)
	var r [4]string
	for i, arg := range args {
		r[i] = t.reg(arg)
	}
	switch op {
	case opMulAdd:
		return t.mulAdd(dst, args[0], args[1], args[2])
	case opSqrt:
		return fmt.Sprintf("VSQRTPS %s, %s", r[0], d)
	case opFromInt:
		return fmt.Sprintf("VCVTDQ2PS %s, %s", r[0], d)
	case opFloor, opCeil:
		mode := map[opcode]int{opFloor: 9, opCeil: 10}[op]
		return fmt.Sprintf("%s $%d, %s, %s", t.pick("VROUNDPS", "VRNDSCALEPS"), mode, r[0], d)
	case opShiftLeft, opShiftRight, opShiftRightUnsigned:
		name := map[opcode]string{opShiftLeft: "VPSLLD", opShiftRight: "VPSRAD", opShiftRightUnsigned: "VPSRLD"}[op]
		return fmt.Sprintf("%s $%d, %s, %s", name, imm, r[0], d)
	case opRotateLeft:
		return t.pick(
			fmt.Sprintf("VPSLLD $%d, %s, %s; VPSRLD $%d, %[2]s, %[5]s; VPOR %[3]s, %[5]s, %[5]s", imm, r[0], x86Scratch, 32-imm, d),
			fmt.Sprintf("VPROLD $%d, %s, %s", imm, r[0], d))
	case opIfLess, opIfLessEqual, opIfEqual:
		predicate := map[opcode]int{opIfLess: 0x11, opIfLessEqual: 0x12, opIfEqual: 0}[op]
		return fmt.Sprintf("VCMPPS $%d, %s, %s, ", predicate, r[1], r[0]) + t.pick(
			fmt.Sprintf("%s; VBLENDVPS %[1]s, %s, %s, %s", x86Scratch, r[2], r[3], d),
			fmt.Sprintf("K1; VBLENDMPS %s, %s, K1, %s", r[2], r[3], d))
	}
	name := map[opcode]string{
		opAdd: "VADDPS", opSub: "VSUBPS", opMul: "VMULPS", opDiv: "VDIVPS", opMax: "VMAXPS", opMin: "VMINPS",
		opIntAdd: "VPADDD", opIntSub: "VPSUBD", opAndNot: t.pick("VPANDN", "VPANDND"),
		opAnd: t.pick("VPAND", "VPANDD"), opOr: t.pick("VPOR", "VPORD"), opXor: t.pick("VPXOR", "VPXORD"),
	}[op]
	return fmt.Sprintf("%s %s, %s, %s", name, r[1], r[0], d)
}

func (t *x86) load(dst, pointer, offset int) string {
	return fmt.Sprintf("VMOVUPS %d(%s), %s", offset, x86Pointers[pointer], t.reg(dst))
}

func (t *x86) store(src, pointer, offset int) string {
	return fmt.Sprintf("VMOVUPS %s, %d(%s)", t.reg(src), offset, x86Pointers[pointer])
}

func (t *x86) move(dst, src int) string { return fmt.Sprintf("VMOVAPS %s, %s", t.reg(src), t.reg(dst)) }

func (t *x86) constant(dst, offset int) string {
	return fmt.Sprintf("VBROADCASTSS %d(BX), %s", offset, t.reg(dst))
}

func (t *x86) pointerArg(pointer int, name string, offset int) string {
	return fmt.Sprintf("MOVQ %s+%d(FP), %s", name, offset, x86Pointers[pointer])
}

func (t *x86) scalarArg(dst int, name string, offset int) string {
	return fmt.Sprintf("VBROADCASTSS %s+%d(FP), %s", name, offset, t.reg(dst))
}

func (*x86) constantsAt(table string) string { return fmt.Sprintf("LEAQ %s(SB), BX", table) }
func (*x86) countArg(offset int) string      { return fmt.Sprintf("MOVQ n+%d(FP), CX", offset) }
func (*x86) count(n int) string              { return fmt.Sprintf("MOVQ $%d, CX", n) }

func (t *x86) advance(pointer, bytes int) string {
	return fmt.Sprintf("ADDQ $%d, %s", bytes, x86Pointers[pointer])
}

func (t *x86) repeat(label string, floats int) string {
	return fmt.Sprintf("SUBQ $%d, CX; JGT %s", floats, label)
}

func (t *x86) leave() string { return "VZEROUPPER; RET" }

func (t *x86) storeMask(src []int, limit int) string {
	const notGreater = 0x1a
	compare := func(r int) string {
		return fmt.Sprintf("VCMPPS $%d, %s, %s, ", notGreater, t.reg(limit), t.reg(r))
	}
	if t.wide {
		return compare(src[0]) + "K1; KMOVW K1, (DI)"
	}
	var lines []string
	for i, r := range src {
		lines = append(lines, compare(r)+fmt.Sprintf("%s; VMOVMSKPS %[1]s, AX; MOVB AX, %d(DI)", x86Scratch, i))
	}
	return strings.Join(lines, "; ")
}

func (t *x86) beginTerms(weight int) string {
	return "MOVQ terms+16(FP), R9; MOVQ count+24(FP), R10; term:; MOVLQSX (R9), AX; LEAQ (SI)(AX*4), DX; VBROADCASTSS 4(R9), " + t.reg(weight)
}

func (t *x86) endTerms() string { return "ADDQ $8, R9; DECQ R10; JGT term" }
