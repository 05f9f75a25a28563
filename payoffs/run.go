package payoffs

import "github.com/cvarbo/cvarbo/internal/simd"

// Workspace is scratch memory for running programs. The zero value is ready to use.
type Workspace struct {
	narrow  []float32
	vectors [][]float32
	wide    []float64
	inputs  [][]float64
	values  []float64
}

// grown returns the first n elements of *buffer, enlarging it if need be.
func grown[T float32 | float64 | []float32 | []float64](buffer *[]T, n int) []T {
	if len(*buffer) < n {
		const least = 64 // a smaller one could share a cache line with another goroutine's
		*buffer = make([]T, max(n, least))
	}
	return (*buffer)[:n]
}

// locate returns the values at a place. An argument that is nowhere is never read, so any slice will do.
func locate(at place, dst, registers []float64, inputs [][]float64) []float64 {
	switch {
	case at.isComputed():
		return registers[int(at)*len(dst):][:len(dst)]
	case at.isInput():
		return inputs[at.input()][:len(dst)]
	}
	return dst
}

// Run sets dst[s] to the formula at inputs[0][s], inputs[1][s], ..., in float32
// on vector instructions. It rearranges sums and products of constants, so it
// may round differently from Run64. dst may be one of the inputs.
func (p *Program) Run(dst []float32, inputs [][]float32, w *Workspace) {
	if p.steps == nil {
		p.RunCarefully(dst, inputs, w)
		return
	}
	n := len(dst)
	vectors := grown(&w.vectors, 1+len(p.inputs)+p.registers)
	registers := grown(&w.narrow, p.registers*n)
	vectors[0] = dst
	for i, input := range p.inputs {
		vectors[1+i] = inputs[input]
	}
	for r := range p.registers {
		vectors[1+len(p.inputs)+r] = registers[r*n:]
	}
	simd.Run(p.steps, vectors, n)
}

// RunCarefully is Run with every step in float64, for formulas that overflow or cancel in float32.
func (p *Program) RunCarefully(dst []float32, inputs [][]float32, w *Workspace) {
	n := len(dst)
	values := grown(&w.values, (len(p.inputs)+1)*n)
	wide := grown(&w.inputs, len(inputs))
	for j, input := range p.inputs {
		wide[input] = values[(j+1)*n:][:n]
		for s, v := range inputs[input][:n] {
			wide[input][s] = float64(v)
		}
	}
	p.Run64(values[:n], wide, w)
	for s := range dst {
		dst[s] = float32(values[s])
	}
}

// Run64 is Run in float64, with every operation in the order written.
func (p *Program) Run64(dst []float64, inputs [][]float64, w *Workspace) {
	registers := grown(&w.wide, p.exact.registers*len(dst))
	for _, in := range p.exact.instructions {
		out := locate(in.dst, dst, registers, inputs)
		a := locate(in.args[0], dst, registers, inputs)
		b := locate(in.args[1], dst, registers, inputs)
		c := locate(in.args[2], dst, registers, inputs)
		run64(in.op, out, a[:len(out)], b[:len(out)], c[:len(out)], in.scalars.p)
	}
}

// run64 sets dst to an operation on a, b and c. It spells out the cheapest, where a call per element would be most of the cost.
func run64(o op, dst, a, b, c []float64, number float64) {
	switch o {
	case opNumber:
		for s := range dst {
			dst[s] = number
		}
	case opAdd:
		for s := range dst {
			dst[s] = a[s] + b[s]
		}
	case opSub:
		for s := range dst {
			dst[s] = a[s] - b[s]
		}
	case opMul:
		for s := range dst {
			dst[s] = a[s] * b[s]
		}
	case opDiv:
		for s := range dst {
			dst[s] = a[s] / b[s]
		}
	case opMax, opMin, opLess, opSelect:
		runChoice64(o, dst, a, b, c)
	default:
		for s := range dst {
			dst[s] = o.apply(a[s], b[s], c[s])
		}
	}
}

// runChoice64 is run64 for the operations that compare or choose.
func runChoice64(o op, dst, a, b, c []float64) {
	switch o {
	case opMax:
		for s := range dst {
			dst[s] = max(a[s], b[s])
		}
	case opMin:
		for s := range dst {
			dst[s] = min(a[s], b[s])
		}
	case opLess:
		for s := range dst {
			dst[s] = truth(a[s] < b[s])
		}
	case opSelect:
		for s := range dst {
			if a[s] != 0 {
				dst[s] = b[s]
			} else {
				dst[s] = c[s]
			}
		}
	}
}

// scalar returns a formula of input 0 alone as a function, which is not safe for concurrent use.
// It is far quicker to make than a Program.
func (f *Formula) scalar() func(x float64) float64 {
	var steps []instruction[op]
	values := []float64{0} // the input, then each constant and result
	last := fold(f, func(f *Formula, args []place) place {
		if f.op == opInput {
			return 0
		}
		at := place(len(values))
		values = append(values, f.number)
		if f.op != opNumber {
			step := instruction[op]{op: f.op, dst: at}
			copy(step.args[:], args)
			steps = append(steps, step)
		}
		return at
	})
	return func(x float64) float64 {
		values[0] = x
		for _, s := range steps {
			values[s.dst] = s.op.apply(values[s.args[0]], values[s.args[1]], values[s.args[2]])
		}
		return values[last]
	}
}
