package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/internal/text"
)

// This file reads a command line before urfave/cli does. That library stops reading flags at the first
// argument, takes any word for a value, keeps only the last of a repeated flag, and gives its errors no kinds.

// setting is one flag as the user gave it.
type setting struct{ name, value string }

// commandLine is what follows a command's name.
type commandLine struct {
	settings  []setting
	arguments []string
	asksHelp  bool
}

// flagsFirst checks a command's flags, and returns the command line with each flag once, ahead of the arguments.
func (t *terminal) flagsFirst(app *cli.App, args []string) ([]string, error) {
	if len(args) == 0 {
		return args, nil
	}
	command := app.Command(args[0])
	if command == nil {
		return args, checkProgramFlag(args[0])
	}
	line, err := splitCommandLine(command, args[1:])
	if err != nil {
		return nil, err
	}
	if line.asksHelp {
		return []string{args[0], "--help"}, nil
	}
	if err := checkSettings(command, line.settings); err != nil {
		return nil, err
	}
	settings, err := t.mergeRepeats(command, line.settings)
	if err != nil {
		return nil, err
	}
	ordered := []string{args[0]}
	for _, s := range settings {
		ordered = append(ordered, "--"+s.name+"="+s.value)
	}
	ordered = append(ordered, "--")
	return append(ordered, line.arguments...), nil
}

// parseFlag reads -name, --name or --name=value. It returns false for any other word.
func parseFlag(word string) (s setting, hasValue, ok bool) {
	if word == "-" || word == "--" || !strings.HasPrefix(word, "-") {
		return setting{}, false, false
	}
	s.name, s.value, hasValue = strings.Cut(strings.TrimLeft(word, "-"), "=")
	return s, hasValue, true
}

func isHelp(name string) bool { return name == "h" || name == "help" }

// splitCommandLine tells the flags and their values from the arguments.
func splitCommandLine(command *cli.Command, words []string) (commandLine, error) {
	var line commandLine
	for len(words) > 0 {
		word := words[0]
		words = words[1:]
		if word == "--" {
			line.arguments = append(line.arguments, words...)
			break
		}
		s, hasValue, isFlag := parseFlag(word)
		switch {
		case !isFlag:
			line.arguments = append(line.arguments, word)
			continue
		case isHelp(s.name):
			return commandLine{asksHelp: true}, nil
		case hasValue:
		case !takesValue(command, s.name):
			s.value = "true"
		case len(words) == 0 || looksLikeFlag(command, words[0]):
			return commandLine{}, usagef("--%s needs a value; if the value starts with a dash, write --%[1]s=VALUE", s.name)
		default:
			s.value = words[0]
			words = words[1:]
		}
		if command.Name == "study" && s.name == "method" {
			s.name = "methods"
		}
		line.settings = append(line.settings, s)
	}
	return line, nil
}

// mergeRepeats returns one setting for each flag that is not repeatable.
func (t *terminal) mergeRepeats(command *cli.Command, settings []setting) ([]setting, error) {
	var merged []setting
	for _, s := range settings {
		i := slices.IndexFunc(merged, func(earlier setting) bool { return earlier.name == s.name })
		if i < 0 || isRepeatable(findFlag(command, s.name)) {
			merged = append(merged, s)
			continue
		}
		earlier := merged[i].value
		switch {
		case earlier == s.value, !takesValue(command, s.name):
		case isList(s.name, earlier) && isList(s.name, s.value):
			s.value = strings.TrimRight(earlier, ", ") + "," + s.value
		case s.name == "weights":
			return nil, usagef("--weights is given twice; only lists such as A=0.6 can be joined")
		default:
			t.warn(fmt.Sprintf("--%s is given more than once, and the last counts", s.name))
		}
		merged[i] = s
	}
	return merged, nil
}

// isList reports whether a flag's value is a list, which may be given in parts.
func isList(name, value string) bool {
	return slices.Contains([]string{"methods", "measures", "by", "trade"}, name) || name == "weights" && strings.Contains(value, "=")
}

// checkProgramFlag refuses a flag in place of a command, unless it asks for help or the version.
func checkProgramFlag(word string) error {
	s, _, isFlag := parseFlag(word)
	if !isFlag || isHelp(s.name) || s.name == "v" || s.name == "version" {
		return nil
	}
	return unknownFlag(s.name, []string{"--help", "--version"}, seeHelp("cvarbo"))
}

// checkSettings refuses a flag that the command lacks, and a value that its flag cannot take.
func checkSettings(command *cli.Command, settings []setting) error {
	help := seeHelp("cvarbo " + command.Name)
	for _, s := range settings {
		f := findFlag(command, s.name)
		if f == nil {
			return unknownFlag(s.name, append(flagNames(command), "--help"), help)
		}
		if err := checkValue(f, s); err != nil {
			return usagef("invalid value %q for --%s: %v%s", s.value, s.name, err, help)
		}
	}
	return nil
}

// checkValue tries a value on a flag, and says what kind of value the flag takes if that fails.
func checkValue(f cli.Flag, s setting) error {
	trial := flag.NewFlagSet("", flag.ContinueOnError)
	if err := f.Apply(trial); err != nil {
		return err
	}
	err := trial.Set(s.name, s.value)
	if err == nil {
		return nil
	}
	switch f.(type) {
	case *cli.BoolFlag:
		return errors.New("neither true nor false")
	case *cli.Float64Flag:
		return errors.New("not a number")
	case *cli.UintFlag, *cli.Uint64Flag:
		return errors.New("not a whole number from 0 to 2^64 - 1")
	case *cli.DurationFlag:
		return errors.New("not a time with a unit, such as 90s")
	}
	return err // our own kinds of flag explain themselves
}

func seeHelp(command string) string { return "; see `" + command + " --help`" }

func unknownFlag(name string, known []string, help string) error {
	return usagef("unknown flag --%s%s", name, cmp.Or(text.Suggest("--"+name, known), help))
}

// usageError gives a kind to any complaint that is left for urfave/cli to make.
func usageError(c *cli.Context, err error, _ bool) error {
	return usagef("%v%s", err, seeHelp(c.Command.HelpName))
}

// looksLikeFlag tells a flag from a value that starts with a dash, such as a negative number.
func looksLikeFlag(command *cli.Command, word string) bool {
	s, _, isFlag := parseFlag(word)
	return strings.HasPrefix(word, "--") || word == "-h" || isFlag && findFlag(command, s.name) != nil
}

// findFlag returns the command's flag of that name, or nil.
func findFlag(command *cli.Command, name string) cli.Flag {
	for _, f := range command.Flags {
		if slices.Contains(f.Names(), name) {
			return f
		}
	}
	return nil
}

func takesValue(command *cli.Command, name string) bool {
	f := findFlag(command, name)
	_, isSwitch := f.(*cli.BoolFlag)
	return f != nil && !isSwitch
}

// flagNames lists a command's flags as they are typed.
func flagNames(command *cli.Command) []string {
	var names []string
	for _, f := range command.Flags {
		names = append(names, "--"+f.Names()[0])
	}
	return names
}
