package bind

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/cvarbo/cvarbo/payoffs"
)

// function is one of the problem's own.
type function struct {
	body       expression
	parameters []string
	calls      []string
}

// signature matches "name(a, b)". Its groups are the name and the parameters.
var signature = sync.OnceValue(func() *regexp.Regexp { // its letters take a tenth of a start-up to compile
	return regexp.MustCompile(`^([\pL_][\pL\d_]*)\s*\(\s*((?:[\pL_][\pL\d_]*\s*(?:,\s*|\)$))*)\)?$`)
})

// bindFunctions reads the functions' signatures, and refuses recursion.
func (u *universe) bindFunctions() error {
	u.functions = map[string]function{}
	for _, head := range sortedKeys(u.problem.Functions) {
		if err := u.addFunction(head); err != nil {
			return err
		}
	}
	checked := map[string]bool{}
	for _, name := range sortedKeys(u.functions) {
		if err := u.checkCalls([]string{name}, checked); err != nil {
			return err
		}
	}
	return nil
}

func (u *universe) addFunction(head string) error {
	body := underKey("functions."+head, u.problem.Functions[head])
	match := signature().FindStringSubmatch(head)
	if match == nil || !strings.HasSuffix(head, ")") {
		return u.blame(body, "write a function as `name(a, b): expression`")
	}
	name := match[1]
	if _, seen := u.functions[name]; seen || payoffs.Reserved(name) {
		return u.blame(body, "there is already a function "+name+"; choose another name")
	}
	parameters := strings.FieldsFunc(match[2], func(r rune) bool { return strings.ContainsRune(", \t)", r) })
	distinct := slices.Compact(slices.Sorted(slices.Values(parameters)))
	if len(distinct) < len(parameters) {
		return u.blame(body, "two of its parameters have one name")
	}
	parsed, err := u.parse(body.source)
	if err != nil {
		return u.blame(body, err.Error())
	}
	u.functions[name] = function{body: body, parameters: parameters, calls: parsed.Calls()}
	return nil
}

// checkCalls follows the calls of the last function in a chain, depth first.
func (u *universe) checkCalls(chain []string, checked map[string]bool) error {
	name := chain[len(chain)-1]
	f := u.functions[name]
	if first := slices.Index(chain, name); first < len(chain)-1 {
		return u.blame(f.body, "a function may not call itself: "+strings.Join(chain[first:], " calls "))
	}
	if len(chain) > maxNesting {
		return u.blame(u.functions[chain[0]].body, fmt.Sprintf("its calls nest past the limit of %d", maxNesting))
	}
	if checked[name] {
		return nil
	}
	for _, called := range f.calls {
		if err := u.checkCalls(append(chain, called), checked); err != nil {
			return err
		}
	}
	checked[name] = true
	return nil
}

// withFunctions lets an expression call years, and the problem's own functions. Their bodies see their parameters, and then what the expression does.
func (u *universe) withFunctions(row int, caller expression, scope payoffs.Scope) payoffs.Scope {
	expanded := 0
	scope.Functions = func() []string { return append(sortedKeys(u.functions), "years") }
	scope.Function = func(name string) func([]*payoffs.Formula) (*payoffs.Formula, error) {
		f, ok := u.functions[name]
		if !ok && name == "years" {
			return u.calendar.years
		}
		if !ok {
			return nil
		}
		return func(args []*payoffs.Formula) (*payoffs.Formula, error) {
			if len(args) != len(f.parameters) {
				return nil, fmt.Errorf("%s takes %d arguments (%s), not %d", name, len(f.parameters), strings.Join(f.parameters, ", "), len(args))
			}
			expanded += len(f.body.source)
			if expanded > maxExpansion {
				return nil, u.blame(caller, fmt.Sprintf("with its functions written out, it is past the limit of %d characters", maxExpansion))
			}
			return u.bindIn(row, f.body, f.scope(args, scope))
		}
	}
	return scope
}

// scope returns that of the function's body.
func (f function) scope(args []*payoffs.Formula, outer payoffs.Scope) payoffs.Scope {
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
	return inner
}
