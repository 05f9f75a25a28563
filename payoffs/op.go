package payoffs

import "math"

// op is the kind of a Formula. The kinds are in order of their number of arguments.
type op uint8

// sign is 1 for a sum and -1 for a difference: what its second argument is multiplied by.
func (o op) sign() float64 {
	if o == opSub {
		return -1
	}
	return 1
}

// isSum reports whether o adds or subtracts.
func (o op) isSum() bool { return o == opAdd || o == opSub }

const (
	opNumber op = iota
	opText
	opInput
	opAbs
	opFloor
	opCeil
	opSqrt
	opExp
	opLog
	opNormCDF
	opAdd
	opSub
	opMul
	opDiv
	opPow
	opMax
	opMin
	opLess
	opLessEqual
	opEqual
	opSelect
	opBlack // c Φ(a/b + b/2) - Φ(a/b - b/2), where c is e^a
)

func (o op) arity() int {
	switch {
	case o < opAbs:
		return 0
	case o < opAdd:
		return 1
	case o < opSelect:
		return 2
	}
	return 3
}

// apply defines what each operation means. Truth is 1 or 0.
func (o op) apply(a, b, c float64) float64 {
	switch o {
	case opAbs:
		return math.Abs(a)
	case opFloor:
		return math.Floor(a)
	case opCeil:
		return math.Ceil(a)
	case opSqrt:
		return math.Sqrt(a)
	case opExp:
		return math.Exp(a)
	case opLog:
		return math.Log(a)
	case opNormCDF:
		return math.Erfc(-a/math.Sqrt2) / 2
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	case opDiv:
		return a / b
	case opPow:
		if b == 2 {
			return a * a
		}
		return math.Pow(a, b)
	case opMax:
		return max(a, b)
	case opMin:
		return min(a, b)
	case opLess:
		return truth(a < b)
	case opLessEqual:
		return truth(a <= b)
	case opEqual:
		return truth(a == b)
	case opSelect:
		if a != 0 {
			return b
		}
		return c
	case opBlack:
		return c*opNormCDF.apply(a/b+b/2, 0, 0) - opNormCDF.apply(a/b-b/2, 0, 0)
	}
	panic("payoffs: not an operation")
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
