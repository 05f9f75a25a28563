package measure

// EVaR is the greatest mean loss under any probabilities whose relative entropy from the true ones is at most
// -log(tail) (Ahmadi-Javid, 2012). The block works on that form. Its prices are those probabilities times the weight,
// and the multiplier of the limit on entropy is the temperature. At a temperature of 0 the block is the linear
// programme of the worst loss, so that case needs nothing special. An iteration takes a logarithm for each scenario.

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

// EVaR returns the entropic value at risk: the least over z > 0 of z*log(E[exp(loss/z)]/tail).
func EVaR(s *Scenarios, tail float64) Measure {
	tail /= s.total
	if tail >= wholeTail {
		return meanLoss(s)
	}
	if tail <= slices.Min(s.probability) {
		return Worst(s)
	}
	return &evar{scenarios: s, radius: -math.Log(tail)}
}

type evar struct {
	scenarios *Scenarios
	radius    float64 // the most relative entropy
}

func (m *evar) Value(x []float64) float64 {
	losses, worst := m.belowWorst(x)
	beta := m.inverseTemperature(losses)
	if math.IsInf(beta, 1) {
		return worst
	}
	logMean, _, _ := tilt(losses, m.scenarios.probability, beta)
	return worst + min((logMean+m.radius)/beta, 0)
}

func (m *evar) Subgradient(x []float64) []float64 {
	prices, _ := m.belowWorst(x)
	beta := min(m.inverseTemperature(prices), math.MaxFloat64)
	for s, loss := range prices {
		prices[s] = m.scenarios.probability[s] * math.Exp(beta*loss)
	}
	return m.scenarios.losses.gradient(scaled(1/sum(prices), prices))
}

// belowWorst returns the losses less the worst of them, so that their exponentials cannot overflow.
func (m *evar) belowWorst(x []float64) (losses []float64, worst float64) {
	losses = m.scenarios.losses.at(x)
	worst = slices.Max(losses)
	for s := range losses {
		losses[s] -= worst
	}
	return losses, worst
}

// inverseTemperature solves entropy = radius, by Newton's method inside a bracket. The worst of the losses is 0. The
// result is infinite if the worst scenarios alone are within the radius. An error in it moves the value to second order.
func (m *evar) inverseTemperature(losses []float64) float64 {
	const mostSteps, nearEnough, growth = 200, 1e-8, 8
	massAtWorst := 0.0
	for s, p := range m.scenarios.probability {
		if losses[s] == 0 {
			massAtWorst += p
		}
	}
	low, high := 0.0, math.Inf(1)
	if -math.Log(massAtWorst) <= m.radius {
		return high
	}
	beta := -1 / dense.Dot(m.scenarios.probability, losses)
	for range mostSteps {
		logMean, mean, variance := tilt(losses, m.scenarios.probability, beta)
		surplus := beta*mean - logMean - m.radius
		if math.Abs(surplus) <= nearEnough*m.radius {
			break
		}
		if surplus < 0 {
			low = beta
		} else {
			high = beta
		}
		next := beta - surplus/(beta*variance)
		if !(next > low && next < min(high, growth*beta)) {
			next = min((low+high)/2, growth*beta)
		}
		beta = next
	}
	return beta
}

// tilt returns log(E[exp(beta*loss)]), and the losses' mean and variance under probabilities tilted by that factor.
func tilt(losses, probability []float64, beta float64) (logMean, mean, variance float64) {
	var total, first, second float64
	for s, loss := range losses {
		tilted := probability[s] * math.Exp(beta*loss)
		total += tilted
		first += tilted * loss
		second += tilted * loss * loss
	}
	mean = first / total
	return math.Log(total), mean, second/total - mean*mean
}

func (m *evar) Scale() []float64 { return m.scenarios.size }

func (m *evar) Start(_ context.Context, x []float64, weight, gap float64) Block {
	b := &evarBlock{scenarios: m.scenarios, radius: m.radius, losses: m.scenarios.losses.at(x)}
	n := len(b.losses)
	product := gap / float64(n)
	b.room = cone.NewOrthant(n, product)
	b.threshold = slices.Max(b.losses) + gap/weight
	total := 0.0
	for s, loss := range b.losses {
		b.room.Slack[s] = b.threshold - loss
		total += 1 / b.room.Slack[s]
	}
	for s, slack := range b.room.Slack {
		b.room.Price[s] = weight / (total * slack)
	}
	b.room.Weight = weight / total
	b.heat = cone.NewOrthant(1, gap)
	b.heat.Price[0] = weight * m.radius
	b.heat.Slack[0] = gap / b.heat.Price[0]
	allocate(n, &b.logs, &b.stiffness, &b.tilted, &b.misses, &b.steps, &b.spare)
	allocate(len(x), &b.tie, &b.tiltedTie, &b.gradient, &b.force, &b.slope)
	return b
}

// evarBlock solves, with log[s] = log(price[s] / (weight*probability[s])),
//
//	room[s] = threshold + temperature*log[s] - loss[s]
//	sum of price[s] = weight
//	sum of price[s]*log[s] + unused entropy = weight*radius
//
// Its value is threshold + temperature*radius.
type evarBlock struct {
	scenarios *Scenarios
	radius    float64

	losses    []float64
	room      *cone.Orthant
	heat      *cone.Orthant // the temperature, and the unused entropy
	threshold float64
	weight    float64

	// Of the linearisation. Centring the logs on their mean under the stiffness parts the equations of the threshold
	// and the temperature.
	logs, stiffness, tilted []float64 // tilted is stiffness*(log - meanLog)
	meanLog, entropy        float64   // entropy is the sum of price*log
	total, heatStiffness    float64
	tie, tiltedTie          []float64

	// Of the prediction.
	misses          []float64
	shift, heatStep float64

	thresholdStep          float64
	steps, spare           []float64
	gradient, force, slope []float64
}

func (b *evarBlock) Cones() []cone.Cone { return []cone.Cone{b.room, b.heat} }

func (b *evarBlock) Linear() bool { return false }

func (b *evarBlock) Linearize(weight float64, h *Hessian) (gradient []float64, compliance float64) {
	b.weight = weight
	temperature := b.heat.Slack[0]
	for s, price := range b.room.Price {
		b.logs[s] = math.Log(price / (weight * b.scenarios.probability[s]))
		b.stiffness[s] = price / (temperature + b.room.Slack[s])
	}
	b.entropy = dense.Dot(b.room.Price, b.logs)
	b.total = sum(b.stiffness)
	b.meanLog = dense.Dot(b.stiffness, b.logs) / b.total
	b.heatStiffness = b.heat.Price[0] / temperature
	for s, log := range b.logs {
		b.tilted[s] = b.stiffness[s] * (log - b.meanLog)
		b.heatStiffness += b.tilted[s] * (log - b.meanLog)
	}

	h.addScenarios(b.scenarios, b.stiffness)
	b.scenarios.deviations.pullBack(b.tie, b.stiffness)
	b.scenarios.deviations.pullBack(b.tiltedTie, b.tilted)
	h.subtract(1/b.total, b.tie)
	h.subtract(1/b.heatStiffness, b.tiltedTie)
	dense.Axpy(b.tie, -b.total, b.scenarios.mean)

	lever := b.radius - b.meanLog
	clear(b.gradient)
	dense.Axpy(b.gradient, 1/b.total, b.tie)
	dense.Axpy(b.gradient, lever/b.heatStiffness, b.tiltedTie)
	return b.gradient, max(1/b.total-temperature/weight, 0) + lever*lever/b.heatStiffness
}

func (b *evarBlock) Predict() (force []float64, value float64) {
	temperature := b.heat.Slack[0]
	for s, price := range b.room.Price {
		b.misses[s] = b.losses[s] - b.threshold - temperature*b.logs[s] + b.room.Target[s]/price
		b.spare[s] = price + b.stiffness[s]*b.misses[s]
	}
	missing := b.weight - sum(b.room.Price)
	b.shift = (dense.Dot(b.stiffness, b.misses) - missing) / b.total
	surplus := b.entropy + (b.meanLog+1)*missing + b.heat.Target[0]/temperature - b.weight*b.radius
	b.heatStep = (dense.Dot(b.tilted, b.misses) + surplus) / b.heatStiffness

	dense.Axpy(b.spare, -b.shift, b.stiffness)
	dense.Axpy(b.spare, -b.heatStep, b.tilted)
	b.scenarios.losses.pullBack(b.force, b.spare)
	return b.force, b.threshold + b.radius*temperature + b.shift + (b.radius-b.meanLog)*b.heatStep
}

func (b *evarBlock) Direct(dx []float64, dw float64) {
	b.scenarios.losses.apply(b.steps, dx)
	shift := b.shift + (dense.Dot(b.stiffness, b.steps)-dw)/b.total
	heatStep := b.heatStep + (dense.Dot(b.tilted, b.steps)-(b.radius-b.meanLog)*dw)/b.heatStiffness
	b.thresholdStep = shift - b.meanLog*heatStep + b.heat.Slack[0]*dw/b.weight
	b.heat.MoveSlack(0, heatStep)
	for s, step := range b.steps {
		b.room.MovePrice(s, b.stiffness[s]*(b.misses[s]+step-shift)-b.tilted[s]*heatStep)
	}
}

func (b *evarBlock) Advance(s cone.Steps) {
	b.threshold += s.Primal * b.thresholdStep
	dense.Axpy(b.losses, s.Primal, b.steps)
}

// Plane scales the prices to sum to 1. If their entropy is too great it mixes in the true probabilities, which by
// convexity lowers the entropy at least in proportion.
func (b *evarBlock) Plane() (slope []float64, constant float64) {
	total := sum(b.room.Price)
	entropy := b.entropy/total + math.Log(b.weight/total)
	kept := b.radius / max(entropy, b.radius)
	clear(b.spare)
	dense.Axpy(b.spare, kept/total, b.room.Price)
	dense.Axpy(b.spare, 1-kept, b.scenarios.probability)
	b.scenarios.losses.pullBack(b.slope, b.spare)
	return b.slope, 0
}
