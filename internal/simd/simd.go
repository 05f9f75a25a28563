// Package simd holds the float32 kernels of the simulation. The plain Go in
// plain.go is the specification; the assembly gives the same bits, except that
// NaNs may differ in sign and payload. All of them fuse a multiplication with
// an addition at the same steps, and nowhere else.
package simd

import "github.com/cvarbo/cvarbo/internal/simd/isa"

//go:generate go run -C ../../tools ./simdgen
//go:generate go run -C ../../tools ./densegen

// Op is an element-wise operation on vectors a, b, c and scalars p, q, r.
type Op uint8

// The operations: those that read at most a, then those that read b too, and then c.
// Truth is 1 or 0. Max, Min, AtLeast and AtMost keep a NaN.
const (
	Fill         Op = iota // p
	Affine                 // a*p + q
	AtLeast                // max(a*p + q, r)
	AtMost                 // min(a*p + q, r)
	Abs                    // |a|
	Floor                  // ⌊a⌋
	Ceil                   // ⌈a⌉
	Sqrt                   // √a
	Exp                    // e^(a*p + q)
	Log                    // ln a
	NormCDF                // Φ(a)
	AddScaled              // a*p + b
	AddSquare              // a² + b
	AddSquareGap           // a² - (a*p + q)² + b
	AddPower16             // (a*p)^16 + b
	Add                    // a + b
	Sub                    // a - b
	Mul                    // a * b
	Div                    // a / b
	Max                    // max(a, b)
	Min                    // min(a, b)
	Less                   // a < b
	LessEqual              // a <= b
	Equal                  // a == b
	Select                 // a != 0 ? b : c
	Black                  // c*r Φ(d + b/2) - Φ(d - b/2), where d is (a*p + q) / b, and a*p + q is ln(c*r)
	MaxScaled              // max(a*p + b, c)
	MinScaled              // min(a*p + b, c)
	SumScaled              // a*p + b + c
	SumExp                 // e^(a*p + b) + c
	opCount
)

// Term is one column of a weighted sum: it starts Offset floats into the data.
type Term struct {
	Offset int32
	Weight float32
}

// The assembly takes lengths that are positive multiples of these; Go finishes the rest.
const (
	mapStep     = 64
	combineStep = 128
)

type mapKernel func(dst, a, b, c *float32, n int, p, q, r float32)

// assembly is one kernel set. A nil one runs plain Go.
type assembly struct {
	maps    [opCount]mapKernel
	normals func(dst *float32, state *uint32)
	dot     func(dst, a, b *float32, n int)
	mask    func(dst *uint64, a *float32, n int, p float32)
	combine func(dst, a *float32, terms *Term, count, n int, p float32)
}

var active = assemblyFor(isa.Checked(func(set isa.Set) bool { return assemblyFor(set).agrees() }))

// Map sets dst[i] = op(a[i], b[i], c[i], p, q, 0). Vectors that op does not read
// may be nil, and dst may be any of them exactly.
func Map(op Op, dst, a, b, c []float32, p, q float32) { active.apply(op, dst, a, b, c, p, q, 0) }

// Clamp sets dst[i] to a[i], held between low and high. It keeps a NaN.
func Clamp(dst, a []float32, low, high float32) {
	active.apply(AtLeast, dst, a, nil, nil, 1, 0, low)
	active.apply(AtMost, dst, dst, nil, nil, 1, 0, high)
}

func (k *assembly) apply(op Op, dst, a, b, c []float32, p, q, r float32) {
	n := len(dst)
	// Unread operands alias dst, so that one set of bounds checks serves every operation.
	if op == Fill {
		a = dst
	}
	if op < AddScaled {
		b = dst
	}
	if op < Select {
		c = dst
	}
	a, b, c = a[:n], b[:n], c[:n]
	done := 0
	if k != nil && n >= mapStep {
		done = n &^ (mapStep - 1)
		k.maps[op](&dst[0], &a[0], &b[0], &c[0], done, p, q, r)
	}
	if done < n {
		mapPlain(op, dst[done:], a[done:], b[done:], c[done:], p, q, r)
	}
}

// Step is one Map in a program. Its vectors are indices into a list; those that Op does not read may be any valid index.
type Step struct {
	Op           Op
	Dst, A, B, C int32
	P, Q, R      float32
}

// Run does the steps in order, on the first n elements of the vectors. It costs less per step than Map.
func Run(steps []Step, vectors [][]float32, n int) {
	if active == nil || n == 0 || n%mapStep != 0 {
		for _, s := range steps {
			active.apply(s.Op, vectors[s.Dst][:n], vectors[s.A], vectors[s.B], vectors[s.C], s.P, s.Q, s.R)
		}
		return
	}
	for _, v := range vectors {
		_ = v[n-1]
	}
	for i := range steps {
		s := &steps[i]
		active.maps[s.Op](&vectors[s.Dst][0], &vectors[s.A][0], &vectors[s.B][0], &vectors[s.C][0], n, s.P, s.Q, s.R)
	}
}

// Mask sets bit i%64 of dst[i/64] where a[i] <= limit or a[i] is not finite,
// and clears the other bits of the words it covers.
func Mask(dst []uint64, a []float32, limit float32) { active.applyMask(dst, a, limit) }

func (k *assembly) applyMask(dst []uint64, a []float32, limit float32) {
	dst = dst[:(len(a)+63)/64]
	done := 0
	if k != nil && len(a) >= 64 {
		done = len(a) &^ 63
		k.mask(&dst[0], &a[0], done, limit)
	}
	maskPlain(dst[done/64:], a[done:], limit)
}

// Combine sets dst[i] = base + Σ Weight * data[Offset+i], adding the terms in order.
func Combine(dst, data []float32, terms []Term, base float32) {
	active.applyCombine(dst, data, terms, base)
}

func (k *assembly) applyCombine(dst, data []float32, terms []Term, base float32) {
	done := 0
	if k != nil && len(dst) >= combineStep && len(terms) > 0 {
		for _, t := range terms {
			_ = data[t.Offset:][len(dst)-1]
		}
		done = len(dst) &^ (combineStep - 1)
		k.combine(&dst[0], &data[0], &terms[0], len(terms), done, base)
	}
	if done < len(dst) {
		combinePlain(dst[done:], data[min(done, len(data)):], terms, base)
	}
}

// dotSums is the number of float32 sums that a dot product's kernel ends with.
const dotSums = 16

// Scratch is memory for Dot. The zero value is ready to use.
type Scratch [dotSums]float32

// Dot returns Σ a[i]*b[i], for a length that is a positive multiple of 64. It sums every 64th product in float32,
// so for a few hundred products it errs by a few roundings of the largest, and it overflows where float32 does.
func Dot(a, b []float32, scratch *Scratch) float64 { return active.applyDot(a, b, scratch) }

func (k *assembly) applyDot(a, b []float32, sums *Scratch) float64 {
	if len(a) == 0 || len(a)%mapStep != 0 || len(b) < len(a) {
		panic("simd: a dot product of the wrong length")
	}
	if k == nil {
		dotPlain(sums, a, b)
	} else {
		k.dot(&sums[0], &a[0], &b[0], len(a))
	}
	total := 0.0
	for i := 0; i < dotSums; i += 4 {
		total += float64((sums[i] + sums[i+1]) + (sums[i+2] + sums[i+3]))
	}
	return total
}
