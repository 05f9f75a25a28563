package checkpoint

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/opt"
)

const (
	format   = "cvarbo-checkpoint"
	version  = 1
	maxBytes = 256 << 20
)

type envelope struct {
	Format   string          `json:"format"`
	Version  int             `json:"version"`
	Checksum string          `json:"checksum"` // of Body, byte for byte
	Body     json.RawMessage `json:"body"`
}

type contents struct {
	Problem     string   `json:"problem"` // see fingerprint
	Evaluator   string   `json:"evaluator,omitempty"`
	Evaluations []record `json:"evaluations"`
}

// record is one evaluation.
type record struct {
	Want    spec.Quantity `json:"want"`
	Weights []float64     `json:"weights"`
	Value   float64       `json:"value"`
	StdErr  float64       `json:"stderr,omitempty"`
	Error   string        `json:"error,omitempty"`

	Gradient []float64 `json:"gradient,omitempty"`
	Unusable string    `json:"unusable_gradient,omitempty"`
	Fresh    int       `json:"fresh,omitempty"` // counts from 1 the evaluations that followed a search
}

// recordOf returns a record with only what identifies a request.
func recordOf(q opt.Request) record {
	return record{Want: estimate.QuantityOf(q.Kind), Weights: q.X, Fresh: max(0, q.ID-estimate.FreshID+1)}
}

func (r record) key() string { return fmt.Sprint(r.Want, r.Fresh, r.Weights) }

func (r record) failed() bool { return r.Error != "" }

func (r record) reply(q opt.Request) estimate.Reply {
	return estimate.Reply{Request: q, Value: opt.Value{Mean: r.Value, StdErr: r.StdErr}, Gradient: r.Gradient, Unusable: r.Unusable}
}

func (r record) kind() opt.Kind {
	if r.Want == spec.CVaR {
		return opt.Costly
	}
	return opt.Cheap
}

func (r record) isWellFormed(assets int) bool {
	if len(r.Weights) != assets || r.Gradient != nil && len(r.Gradient) != assets {
		return false
	}
	if r.Want != spec.CVaR && r.Want != spec.Return {
		return false
	}
	return estimate.CheckAnswer(spec.Answer{Value: r.Value, StdErr: r.StdErr}) == nil
}

// digest is FNV-1a in 128 bits. It guards against accidents, not forgery.
func digest(data []byte) string {
	hash := fnv.New128a()
	hash.Write(data)
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// fingerprint identifies a problem and its method apart from when to stop, which a resumed run may change.
// Every release must give a problem the fingerprint that the first gave it.
func fingerprint(b *bind.Problem, method string) (string, error) {
	p, settings := *b.Source.Problem, b.Settings
	p.Confidence = settings.Confidence
	p.UnitCost = ""
	p.Forecast = nil
	p.Assets = withoutQuotedNumbers(p.Assets)
	p.Search = spec.Search{
		Method:      method,
		Seed:        &settings.Seed,
		Initial:     settings.Initial,
		Batch:       p.Search.Batch,
		Band:        settings.Band,
		FixedKernel: p.Search.FixedKernel,
		Samples:     settings.Samples,
		Sampling:    string(settings.Sampling),
		Guide:       p.Search.Guide,
	}
	if p.Market.From == "" && p.Market.To == "" && p.AsOf == "" && p.Account == nil && p.MinAnnualReturn == nil { // only those keys give dates a part
		p.Market.Prices = withoutDates(p.Market.Prices)
		p.Market.Returns = withoutDates(p.Market.Returns)
	}
	data, err := json.Marshal(struct {
		spec.Problem
		Outside bool `json:"outside"`
	}{p, b.Pricing == bind.Outside})
	if err != nil {
		return "", fault.Bad("the problem cannot be checkpointed: " + err.Error())
	}
	return digest(data), nil
}

// withoutQuotedNumbers lets a quoted number count as the number alone.
func withoutQuotedNumbers(assets []spec.Asset) []spec.Asset {
	assets = slices.Clone(assets)
	for i, a := range assets {
		assets[i].Labels = maps.Clone(a.Labels)
		for column := range a.Values {
			delete(assets[i].Labels, column)
		}
	}
	return assets
}

func withoutDates(t *spec.Table) *spec.Table {
	if t == nil {
		return nil
	}
	return &spec.Table{Names: t.Names, Rows: t.Rows, Probability: t.Probability}
}

// decode reads a file, and checks all but which problem it is of.
func decode(data []byte) (body contents, err error) {
	var file envelope
	if json.Unmarshal(data, &file) != nil || file.Format != format || file.Version < 1 {
		return body, errors.New("this is not a checkpoint, or it is damaged")
	}
	if file.Version > version {
		return body, fmt.Errorf("this checkpoint has version %d, and needs a newer cvarbo", file.Version)
	}
	if digest(file.Body) != file.Checksum || json.Unmarshal(file.Body, &body) != nil {
		return body, errors.New("this checkpoint is damaged: its checksum does not match")
	}
	return body, nil
}

// encode returns a file, given each evaluation as JSON.
func encode(body contents, evaluations [][]byte) []byte {
	list := bytes.Join(evaluations, []byte(",\n"))
	inner := fmt.Appendf(nil, "{\"problem\":%q,\"evaluator\":%q,\"evaluations\":[\n%s\n]}", body.Problem, body.Evaluator, list)
	return fmt.Appendf(nil, "{\"format\":%q,\"version\":%d,\"checksum\":%q,\"body\":%s}\n", format, version, digest(inner), inner)
}
