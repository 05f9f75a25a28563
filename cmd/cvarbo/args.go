package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/internal/text"
)

// flagsFirst moves a command's flags ahead of its other arguments, and joins lists given in parts. urfave/cli
// stops reading flags at the first argument, takes any word for a value, and keeps only a flag's last.
func (t *terminal) flagsFirst(app *cli.App, args []string) ([]string, error) {
	if len(args) == 0 || app.Command(args[0]) == nil {
		return args, nil
	}
	command, values := app.Command(args[0]), map[string]string{}
	var flags, others []string
	for i := 1; i < len(args); i++ {
		name, value, joined := strings.Cut(strings.TrimLeft(args[i], "-"), "=")
		switch arg := args[i]; {
		case arg == "--":
			others, i = append(others, args[i+1:]...), len(args)
		case arg == "-" || !strings.HasPrefix(arg, "-"):
			others = append(others, arg)
		case arg == "-h" || arg == "--help":
			return []string{args[0], arg}, nil
		case !takesValue(command, name):
			flags = append(flags, arg)
		case !joined && (i+1 == len(args) || looksLikeFlag(command, args[i+1])):
			return nil, usagef("--%s needs a value; if the value starts with a dash, write --%[1]s=VALUE", name)
		default:
			if !joined {
				value, i = args[i+1], i+1
			}
			if name == "method" && command.Name == "study" {
				name = "methods"
			}
			switch earlier, repeated := values[name]; {
			case !repeated || earlier == value:
			case name == "methods", name == "weights" && strings.Contains(earlier, "=") && strings.Contains(value, "="):
				value = strings.TrimRight(earlier, ", ") + "," + value
			case name == "weights":
				return nil, usagef("--weights is given twice; only lists such as A=0.6 can be joined")
			default:
				t.warn(fmt.Sprintf("--%s is given more than once, and the last counts", name))
			}
			flags, values[name] = append(flags, "--"+name, value), value
		}
	}
	return slices.Concat(args[:1], flags, []string{"--"}, others), nil
}

func looksLikeFlag(command *cli.Command, arg string) bool {
	name, _, _ := strings.Cut(arg, "=")
	return strings.HasPrefix(arg, "--") || arg == "-h" || slices.Contains(flagNames(command), "-"+name)
}

func takesValue(command *cli.Command, name string) bool {
	return slices.ContainsFunc(command.Flags, func(f cli.Flag) bool {
		_, isSwitch := f.(*cli.BoolFlag)
		return !isSwitch && slices.Contains(f.Names(), name)
	})
}

// flagNames lists a command's flags as they are typed.
func flagNames(command *cli.Command) []string {
	var names []string
	for _, f := range command.Flags {
		names = append(names, "--"+f.Names()[0])
	}
	return names
}

// flagError rewords the flag package's complaints.
func flagError(c *cli.Context, err error, _ bool) error {
	help := "; see `" + c.Command.HelpName + " --help`"
	if name, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: -"); unknown {
		if hint := text.Suggest("--"+name, flagNames(c.Command)); hint != "" {
			help = hint
		}
		return usagef("unknown flag --%s%s", name, help)
	}
	return usagef("%s%s", strings.NewReplacer("flag -", "--", ": -", ": --", ": parse error", "").Replace(err.Error()), help)
}
