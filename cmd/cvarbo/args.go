package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/internal/text"
)

// flagsFirst moves a command's flags ahead of its other arguments. urfave/cli
// stops reading flags at the first argument, and would silently ignore the rest.
func flagsFirst(app *cli.App, args []string) []string {
	if len(args) == 0 || app.Command(args[0]) == nil {
		return args
	}
	command := app.Command(args[0])
	var flags, others []string
	for i := 1; i < len(args); i++ {
		switch arg := args[i]; {
		case arg == "--":
			others, i = append(others, args[i+1:]...), len(args)
		case arg == "-" || !strings.HasPrefix(arg, "-"):
			others = append(others, arg)
		case arg == "-h" || arg == "--help":
			return []string{args[0], arg}
		case !takesValue(command, strings.TrimLeft(arg, "-")):
			flags = append(flags, arg)
		case i+1 == len(args): // its value is missing, which the parser will say
			return append(args[:1:1], arg)
		default:
			flags, i = append(flags, arg, args[i+1]), i+1
		}
	}
	return slices.Concat(args[:1], flags, []string{"--"}, others)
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
