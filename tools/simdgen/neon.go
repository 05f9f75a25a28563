package main

import (
	"fmt"
	"strings"
)

// neon prints arm64 Advanced SIMD. R4 counts floats, R5 points at the
// constants, and R6 and V31 are scratch. Go's assembler has no names for most
// floating-point vector instructions, so those are written as words.
type neon struct{}

const neonScratch = 31

// neonWords holds each instruction's name and its encoding on four lanes, with registers zero.
var neonWords = map[opcode]struct {
	name string
	word uint32
}{
	opAdd: {"fadd", 0x4e20d400}, opSub: {"fsub", 0x4ea0d400}, opMul: {"fmul", 0x6e20dc00}, opDiv: {"fdiv", 0x6e20fc00},
	opSqrt: {"fsqrt", 0x6ea1f800}, opFloor: {"frintm", 0x4e219800}, opCeil: {"frintp", 0x4ea18800}, opFromInt: {"scvtf", 0x4e21d800},
	opMulAdd: {"fmla", 0x4e20cc00},
	opIfLess: {"fcmgt", 0x6ea0e400}, opIfLessEqual: {"fcmge", 0x6e20e400}, opIfEqual: {"fcmeq", 0x4e20e400},
}

func (*neon) suffix() string { return "NEON" }
func (*neon) lanes() int     { return 4 }
func (*neon) registers() int { return neonScratch }

func (*neon) canOverwriteFactor() bool { return false }

func (*neon) word(op opcode, dst int, args ...int) string {
	word, comment := neonWords[op].word|uint32(dst), fmt.Sprintf("%s v%d.4s", neonWords[op].name, dst)
	for i, arg := range args {
		word |= uint32(arg) << []int{5, 16}[i]
		comment += fmt.Sprintf(", v%d.4s", arg)
	}
	return fmt.Sprintf("WORD $0x%08x // %s", word, comment)
}

func (t *neon) lanewise(op opcode, dst int, args []int, imm uint32) string {
	switch op {
	case opMulAdd:
		if dst == args[2] {
			return t.word(op, dst, args[0], args[1])
		}
		return t.move(dst, args[2]) + "; " + t.word(op, dst, args[0], args[1])
	case opAndNot:
		word := 0x4e601c00 | args[0]<<16 | args[1]<<5 | dst
		return fmt.Sprintf("WORD $0x%08x // bic v%d.16b, v%d.16b, v%d.16b", word, dst, args[1], args[0])
	case opMax: // FMAX orders zeros and NaNs differently from the specification
		return t.lanewise(opIfLess, dst, []int{args[1], args[0], args[0], args[1]}, 0)
	case opMin:
		return t.lanewise(opIfLess, dst, []int{args[0], args[1], args[0], args[1]}, 0)
	case opIfLess, opIfLessEqual, opIfEqual:
		return t.word(op, neonScratch, args[1], args[0]) +
			fmt.Sprintf("; VBSL V%d.B16, V%d.B16, V%d.B16; ", args[3], args[2], neonScratch) + t.move(dst, neonScratch)
	case opIntAdd, opIntSub:
		name := map[opcode]string{opIntAdd: "VADD", opIntSub: "VSUB"}[op]
		return fmt.Sprintf("%s V%d.S4, V%d.S4, V%d.S4", name, args[1], args[0], dst)
	case opAnd, opOr, opXor:
		name := map[opcode]string{opAnd: "VAND", opOr: "VORR", opXor: "VEOR"}[op]
		return fmt.Sprintf("%s V%d.B16, V%d.B16, V%d.B16", name, args[1], args[0], dst)
	case opShiftLeft, opShiftRightUnsigned:
		name := map[opcode]string{opShiftLeft: "VSHL", opShiftRightUnsigned: "VUSHR"}[op]
		return fmt.Sprintf("%s $%d, V%d.S4, V%d.S4", name, imm, args[0], dst)
	case opShiftRight:
		return fmt.Sprintf("WORD $0x%08x // sshr v%d.4s, v%d.4s, #%d", 0x4f000400|(64-imm)<<16|uint32(args[0])<<5|uint32(dst), dst, args[0], imm)
	case opRotateLeft:
		return t.lanewise(opShiftLeft, neonScratch, args, imm) +
			fmt.Sprintf("; VSRI $%d, V%d.S4, V%d.S4; ", 32-imm, args[0], neonScratch) + t.move(dst, neonScratch)
	}
	return t.word(op, dst, args...)
}

func (*neon) load(dst, pointer, offset int) string {
	return fmt.Sprintf("FMOVQ %d(R%d), F%d", offset, pointer, dst)
}

func (*neon) store(src, pointer, offset int) string {
	return fmt.Sprintf("FMOVQ F%d, %d(R%d)", src, offset, pointer)
}

func (*neon) move(dst, src int) string { return fmt.Sprintf("VMOV V%d.B16, V%d.B16", src, dst) }

func (*neon) constant(dst, offset int) string {
	return fmt.Sprintf("ADD $%d, R5, R6; VLD1R (R6), [V%d.S4]", offset, dst)
}

func (*neon) pointerArg(pointer int, name string, offset int) string {
	return fmt.Sprintf("MOVD %s+%d(FP), R%d", name, offset, pointer)
}

func (*neon) scalarArg(dst int, name string, offset int) string {
	return fmt.Sprintf("FMOVS %s+%d(FP), F%d; VDUP V%[3]d.S[0], V%[3]d.S4", name, offset, dst)
}

func (*neon) constantsAt(table string) string { return fmt.Sprintf("MOVD $%s(SB), R5", table) }
func (*neon) countArg(offset int) string      { return fmt.Sprintf("MOVD n+%d(FP), R4", offset) }
func (*neon) count(n int) string              { return fmt.Sprintf("MOVD $%d, R4", n) }

func (*neon) advance(pointer, bytes int) string { return fmt.Sprintf("ADD $%d, R%d", bytes, pointer) }
func (*neon) repeat(label string, floats int) string {
	return fmt.Sprintf("SUBS $%d, R4; BGT %s", floats, label)
}

func (*neon) leave() string { return "RET" }

// storeMask narrows sixteen comparisons to a byte each; a multiplication then
// gathers one bit from each of eight bytes into the top byte.
func (t *neon) storeMask(src []int, limit int) string {
	var lines []string
	for _, r := range src {
		lines = append(lines, t.word(opIfLess, r, r, limit))
	}
	return strings.Join(lines, "; ") + fmt.Sprintf(
		"; VUZP1 V%[2]d.H8, V%[1]d.H8, V%[1]d.H8; VUZP1 V%[4]d.H8, V%[3]d.H8, V%[3]d.H8; VUZP1 V%[3]d.B16, V%[1]d.B16, V%[1]d.B16"+
			"; MOVD $0x0101010101010101, R7; MOVD $0x0102040810204080, R8"+
			"; VMOV V%[1]d.D[0], R6; BIC R6, R7, R6; MUL R8, R6; LSR $56, R6; MOVB R6, (R0)"+
			"; VMOV V%[1]d.D[1], R6; BIC R6, R7, R6; MUL R8, R6; LSR $56, R6; MOVB R6, 1(R0)",
		src[0], src[1], src[2], src[3])
}

func (*neon) beginTerms(weight int) string {
	return fmt.Sprintf("MOVD terms+16(FP), R7; MOVD count+24(FP), R8; term:; MOVW.P 4(R7), R6; ADD R6<<2, R1, R2; VLD1R.P 4(R7), [V%d.S4]", weight)
}

func (*neon) endTerms() string { return "SUBS $1, R8; BGT term" }
