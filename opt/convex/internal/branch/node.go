package branch

import (
	"math"

	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

// node narrows one variable of its parent. The root has no parent, and narrows none.
type node struct {
	parent   *node
	variable int
	side     side
	bound    float64
}

func newRoot() *node { return &node{bound: math.Inf(-1)} }

func (n *node) child(variable int, s side) *node {
	return &node{parent: n, variable: variable, side: s, bound: n.bound}
}

// narrowed returns a child that is no side of a split.
func (n *node) narrowed(variable int, domain pieces.Domain) *node {
	return n.child(variable, side{domain: domain})
}

// fillDomains sets each variable's domain at the node, and reports whether a point may lie in them.
func (n *node) fillDomains(domains []pieces.Domain, p *Problem) bool {
	for j := range domains {
		domains[j] = p.Variables[j].Whole()
	}
	for at := n; at.parent != nil; at = at.parent {
		domains[at.variable] = domains[at.variable].Intersect(at.side.domain)
	}
	for j := range domains {
		domains[j] = p.Variables[j].Narrow(domains[j])
		if domains[j].Pieces == 0 {
			return false
		}
	}
	return propagateCount(domains, p)
}

// propagateCount reports whether the variables that cannot be 0 are within the count. If they use it up,
// it fixes the rest at 0.
func propagateCount(domains []pieces.Domain, p *Problem) bool {
	count := 0
	for j, d := range domains {
		if d.Pieces&p.Variables[j].Zero() == 0 {
			count++
		}
	}
	if count != p.MaxCount {
		return count < p.MaxCount
	}
	for j, d := range domains {
		atZero := d.With(p.Variables[j].Zero())
		if atZero.Pieces != 0 {
			domains[j] = atZero
		}
	}
	return true
}

// nodeHeap keeps the lowest bound first, under package heap.
type nodeHeap []*node

func (h nodeHeap) Len() int           { return len(h) }
func (h nodeHeap) Less(a, b int) bool { return h[a].bound < h[b].bound }
func (h nodeHeap) Swap(a, b int)      { h[a], h[b] = h[b], h[a] }
func (h *nodeHeap) Push(n any)        { *h = append(*h, n.(*node)) }

func (h *nodeHeap) Pop() any {
	last := len(*h) - 1
	n := (*h)[last]
	*h = (*h)[:last]
	return n
}
