package main

// unroll is the number of vectors in flight in a simple loop: enough to hide the
// latency of a fused multiply-add behind the loads.
const unroll = 4

func (g *generator) dot() {
	g.function("dot", "a, b *float64, n int", " float64")
	g.op("MOVQ", g.arg("a"), "SI")
	g.op("MOVQ", g.arg("b"), "DI")
	for i := range unroll {
		g.zero(i)
	}
	const a, b = unroll, unroll + 1
	g.sweep(unroll, []string{"SI", "DI"}, func(vectors int, masked bool) {
		for i := range vectors {
			g.load(g.at("SI", i), a, masked)
			g.load(g.at("DI", i), b, masked)
			g.op("VFMADD231PD", g.v(a), g.v(b), g.v(i))
		}
	})
	for half := unroll / 2; half > 0; half /= 2 {
		for i := range half {
			g.op("VADDPD", g.v(i+half), g.v(i), g.v(i))
		}
	}
	g.foldToY(0, 1)
	g.op("VEXTRACTF128", imm(1), y(0), x(1))
	g.op("VADDPD", x(1), x(0), x(0))
	g.op("VUNPCKHPD", x(0), x(0), x(1))
	g.op("VADDSD", x(1), x(0), x(0))
	g.op("VMOVSD", x(0), g.arg("ret"))
	g.ret()
}

func (g *generator) axpy() {
	g.update("axpy", func(dst, x, c string) {
		g.op("VFMADD231PD", x, c, dst)
	})
}

func (g *generator) addSquaredDiff() {
	g.update("addSquaredDiff", func(dst, x, c string) {
		g.op("VSUBPD", c, x, x)
		g.op("VFMADD231PD", x, x, dst)
	})
}

// update emits a kernel that changes each element of dst by one of x and a scalar.
func (g *generator) update(name string, change func(dst, x, c string)) {
	g.function(name, "dst, x *float64, c float64, n int", "")
	g.op("MOVQ", g.arg("dst"), "DI")
	g.op("MOVQ", g.arg("x"), "SI")
	const c = 2 * unroll
	g.op("VBROADCASTSD", g.arg("c"), g.v(c))
	g.sweep(unroll, []string{"SI", "DI"}, func(vectors int, masked bool) {
		for i := range vectors {
			g.load(g.at("DI", i), i, masked)
			g.load(g.at("SI", i), unroll+i, masked)
			change(g.v(i), g.v(unroll+i), g.v(c))
		}
		for i := range vectors {
			g.store(i, g.at("DI", i), masked)
		}
	})
	g.ret()
}
