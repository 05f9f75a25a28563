package engine

import (
	"encoding/json"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/mc"
)

// key is one key of the problem file. The same table reads files and writes the schema.
type key struct {
	name, doc string
	schema    schema
	read      func(path string, n *yaml.Node) // nil for a section
	keys      []key
}

// schema is the part of JSON Schema that the problem file needs.
type schema struct {
	Dialect     string            `json:"$schema,omitempty"`
	Title       string            `json:"title,omitempty"`
	Description string            `json:"description,omitempty"`
	Type        string            `json:"type,omitempty"`
	Enum        []string          `json:"enum,omitempty"`
	AnyOf       []schema          `json:"anyOf,omitempty"`
	Items       *schema           `json:"items,omitempty"`
	Properties  map[string]schema `json:"properties,omitempty"`
	Required    []string          `json:"required,omitempty"`
	Additional  json.RawMessage   `json:"additionalProperties,omitempty"`
}

func oneOfTypes(types ...string) schema {
	var s schema
	for _, t := range types {
		s.AnyOf = append(s.AnyOf, schema{Type: t})
	}
	return s
}

func objectOf(keys []key) schema {
	s := schema{Type: "object", Properties: map[string]schema{}, Additional: json.RawMessage("false")}
	for _, k := range keys {
		if k.keys != nil {
			k.schema = objectOf(k.keys)
		}
		k.schema.Description = k.doc
		s.Properties[k.name] = k.schema
	}
	return s
}

// Schema returns a JSON Schema of the problem file, for editors.
func Schema() []byte {
	s := objectOf(newLoader("", nil).keys())
	s.Dialect, s.Title = "http://json-schema.org/draft-07/schema#", "cvarbo problem"
	out, _ := json.MarshalIndent(s, "", "  ") // these types cannot fail to marshal
	return append(out, '\n')
}

func section(name, doc string, keys ...key) key { return key{name: name, doc: doc, keys: keys} }

// into returns a key that stores what decode reads.
func into[T any](name, doc string, s schema, dst *T, decode func(string, *yaml.Node) T) key {
	return key{name: name, doc: doc, schema: s, read: func(path string, n *yaml.Node) { *dst = decode(path, n) }}
}

func (l *loader) expression(name, doc string, dst *string) key {
	return into(name, doc, oneOfTypes("string", "number"), dst, l.text)
}

func (l *loader) word(name, doc string, dst *string, choices ...string) key {
	return into(name, doc, schema{Type: "string", Enum: choices}, dst, l.text)
}

func (l *loader) optional(name, doc string, dst **float64) key {
	return into(name, doc, schema{Type: "number"}, dst, func(path string, n *yaml.Node) *float64 { return new(l.number(path, n)) })
}

func (l *loader) keys() []key {
	p := l.problem
	number, integer, boolean := schema{Type: "number"}, schema{Type: "integer"}, schema{Type: "boolean"}
	path := schema{Type: "string"}
	pathOrList := func(item schema) schema { return schema{AnyOf: []schema{path, {Type: "array", Items: &item}}} }
	linear := objectOf(l.linearKeys(&Linear{}))
	linear.Required = []string{"of"}
	return []key{
		l.word("$schema", "Where an editor finds this schema. cvarbo ignores it.", new(string)),
		{name: "assets", doc: "A table's path, or a list of assets, each with a name and any other columns.",
			schema: pathOrList(oneOfTypes("object", "string", "number")), read: l.readAssets},
		section("market", "The future price z of each asset: a distribution, or prices, or returns.",
			l.word("distribution", "The law of z. Default normal.", &p.Market.Distribution, distributions()...),
			into("dof", "Degrees of freedom for student_t, above 2.", number, &p.Market.DOF, l.nonZero),
			l.expression("mean", "The mean of z, per asset.", &p.Market.Mean),
			l.expression("sd", "The standard deviation of z, per asset.", &p.Market.SD),
			key{name: "correlation", doc: "One number for every pair, or the path of a labelled matrix.",
				schema: oneOfTypes("number", "string"), read: l.readCorrelation},
			into("prices", "A price history's path, or a list of them to join by date.", pathOrList(path), &l.prices, l.paths),
			l.word("returns", "The path of simple returns, one scenario to a row.", &l.returns),
			into("horizon", "Periods per scenario. Default 1.", integer, &p.Market.Horizon, l.count)),
		l.expression("payoff", "A payoff's name, or an expression in z. Default simple_return.", &p.Payoff),
		{name: "payoffs", doc: "Payoffs of your own, by name.", schema: schema{Type: "object"}, read: l.readPayoffs},
		l.expression("position", "One asset's outcome, from its weight x and payoff y. Default x * y.", &p.Position),
		l.expression("portfolio", "The outcome, from the positions' total. Default total.", &p.Portfolio),
		l.expression("expected_return", "Replaces the mean of each asset's payoff.", &p.ExpectedReturn),
		l.expression("unit_cost", "What one unit of each asset costs, for --capital. Default the column unit_cost, bid or price.", &p.UnitCost),
		into("confidence", "CVaR averages the worst 1 - confidence of outcomes. Default 0.95.", number, &p.Confidence, l.nonZero),
		l.optional("min_return", "The floor on expected return.", &p.MinReturn),
		l.optional("max_cvar", "In place of min_return: find the most return under this cap.", &p.MaxCVaR),
		section("constraints", "Limits on the weights.",
			l.optional("budget", "The most that the weights may sum to. Default 1.", &p.Constraints.Budget),
			into("fully_invested", "The weights sum to exactly the budget.", boolean, &p.Constraints.FullyInvested, l.flag),
			l.expression("min_weight", "The least weight, per asset. Negative allows shorts. Default 0.", &p.Constraints.MinWeight),
			l.expression("max_weight", "The greatest weight, per asset.", &p.Constraints.MaxWeight),
			key{name: "linear", doc: "Limits on sums of coefficient times weight.", schema: schema{Type: "array", Items: &linear}, read: l.readLinear}),
		section("search", "How to search and sample.",
			l.word("method", "Default auto.", &p.Search.Method, Methods()...),
			into("seed", "Default 1.", integer, &p.Search.Seed, func(path string, n *yaml.Node) *uint64 { return new(l.seed(path, n)) }),
			into("initial", "CVaR evaluations in the initial design. Default 10.", integer, &p.Search.Initial, l.count),
			into("iterations", "CVaR evaluations after the initial ones. Default 110.", integer, &p.Search.Iterations,
				func(path string, n *yaml.Node) *int { return new(l.whole(path, n, l.number(path, n))) }),
			into("batch", "CVaR evaluations to run at once.", integer, &p.Search.Batch, l.count),
			into("band", "The top of the published methods' band, as a multiple of min_return. Default 1.1.", number, &p.Search.Band, l.nonZero),
			into("fixed_kernel", "Give the published methods the paper's length scale and noise.", boolean, &p.Search.FixedKernel, l.flag),
			into("samples", "Scenarios behind the reported figures. Default 1000000.", integer, &p.Search.Samples, l.count),
			l.word("sampling", "Default auto.", &p.Search.Sampling, auto, plain, importance)),
		section("tables", "Settles what the tables leave ambiguous.",
			l.word("encoding", "A code page, such as windows-1252.", &l.format.Encoding),
			l.word("delimiter", "What separates the cells.", &l.format.Delimiter, ",", ";", "|", "tab"),
			l.word("decimal", "The decimal mark.", &l.format.Decimal, ".", ","),
			l.word("date_order", "The order of day, month and year.", &l.format.DateOrder, "dmy", "mdy", "ymd")),
	}
}

func (l *loader) linearKeys(c *Linear) []key {
	return []key{
		into("of", "The coefficient, per asset. True counts as 1.", oneOfTypes("string", "number", "boolean"), &c.Of, l.text),
		l.optional("min", "The least that the sum may be.", &c.Min),
		l.optional("max", "The most that the sum may be.", &c.Max),
	}
}

// linearPath names the i-th linear constraint, counting from 1 as people do.
func linearPath(i int) string { return "constraints.linear." + strconv.Itoa(i+1) }

func distributions() []string {
	return []string{string(mc.Normal), string(mc.Lognormal), string(mc.StudentT)}
}
