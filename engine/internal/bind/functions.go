package bind

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/payoffs"
)

// function is one of the problem's own.
type function struct {
	key, source string
	parameters  []string
	calls       []string
}

var signature = regexp.MustCompile(`^([\pL_][\pL\d_]*)\s*\(\s*((?:[\pL_][\pL\d_]*\s*(?:,\s*|\)$))*)\)?$`)

// bindFunctions reads the functions' signatures, and refuses recursion.
func (u *universe) bindFunctions() error {
	p := u.problem
	u.functions = map[string]function{}
	for _, head := range slices.Sorted(maps.Keys(p.Functions)) {
		f, match := function{key: "functions." + head, source: p.Functions[head]}, signature.FindStringSubmatch(head)
		if match == nil || !strings.HasSuffix(head, ")") {
			return p.Bad(f.key, "write a function as `name(a, b): expression`")
		}
		f.parameters = strings.FieldsFunc(match[2], func(r rune) bool { return strings.ContainsRune(", \t)", r) })
		e, err := u.parse(f.source)
		switch _, seen := u.functions[match[1]]; {
		case seen || payoffs.Reserved(match[1]):
			return p.Bad(f.key, "there is already a function "+match[1]+"; choose another name")
		case len(slices.Compact(slices.Sorted(slices.Values(f.parameters)))) < len(f.parameters):
			return p.Bad(f.key, "two of its parameters have one name")
		case err != nil:
			return p.Bad(f.key, err.Error())
		}
		f.calls = e.Calls()
		u.functions[match[1]] = f
	}
	sound := map[string]bool{}
	var visit func(chain []string) error
	visit = func(chain []string) error {
		name := chain[len(chain)-1]
		f, own := u.functions[name]
		if at := slices.Index(chain, name); at < len(chain)-1 {
			return p.Bad(f.key, "a function may not call itself: "+strings.Join(chain[at:], " calls "))
		} else if len(chain) > maxNesting {
			return p.Bad(u.functions[chain[0]].key, fmt.Sprintf("its calls nest past the limit of %d", maxNesting))
		}
		for i := 0; own && !sound[name] && i < len(f.calls); i++ {
			if err := visit(append(chain, f.calls[i])); err != nil {
				return err
			}
		}
		sound[name] = true
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(u.functions)) {
		if err := visit([]string{name}); err != nil {
			return err
		}
	}
	return nil
}

// withFunctions lets the expression of a key call the problem's functions. Their bodies see their parameters, and then what the expression does.
func (u *universe) withFunctions(asset int, key string, outer payoffs.Scope) payoffs.Scope {
	expanded := 0
	outer.Functions = func() []string { return slices.Sorted(maps.Keys(u.functions)) }
	outer.Function = func(name string) func([]*payoffs.Formula) (*payoffs.Formula, error) {
		f, ok := u.functions[name]
		if !ok {
			return nil
		}
		return func(args []*payoffs.Formula) (*payoffs.Formula, error) {
			if len(args) != len(f.parameters) {
				return nil, fmt.Errorf("%s takes %d arguments (%s), not %d", name, len(f.parameters), strings.Join(f.parameters, ", "), len(args))
			} else if expanded += len(f.source); expanded > maxExpansion {
				return nil, u.problem.Bad(key, fmt.Sprintf("with its functions written out, it is past the limit of %d characters", maxExpansion))
			}
			inner := outer
			inner.Lookup = func(name string) (*payoffs.Formula, error) {
				if i := slices.Index(f.parameters, name); i >= 0 {
					return args[i], nil
				}
				return outer.Lookup(name)
			}
			if outer.Names != nil {
				inner.Names = func() []string { return slices.Concat(f.parameters, outer.Names()) }
			}
			return u.bindIn(asset, f.key, f.source, inner)
		}
	}
	return outer
}
