package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
)

func (t *terminal) completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print a completion script for bash, zsh or fish",
		ArgsUsage: "SHELL",
		Description: `Put one of these in your shell's start-up file:

   source <(cvarbo completion bash)
   source <(cvarbo completion zsh)
   cvarbo completion fish | source`,
		Action: func(c *cli.Context) error {
			// An app that has run also lists urfave/cli's own help command, to which other requests may be writing.
			commands := append(newApp(t).Commands, &cli.Command{Name: "help", Usage: "show the help of a command"})
			switch strings.Join(c.Args().Slice(), " ") {
			case "bash":
				return t.print(bashCompletion(commands))
			case "zsh":
				return t.print(zshPreamble + bashCompletion(commands))
			case "fish":
				return t.print(fishCompletion(commands))
			}
			return usagef("give a shell: bash, zsh or fish")
		},
	}
}

// zshPreamble lets zsh read a script that was written for bash.
const zshPreamble = "autoload -U +X compinit bashcompinit\n(( $+functions[compdef] )) || compinit\nbashcompinit\n"

// choice lists the words that may follow a flag or a command.
type choice struct{ after, words string }

func choices() []choice {
	examples := strings.Join(fixtures.Names(), " ")
	methods := strings.Join(engine.Methods(), " ")
	const risks = "cvar volatility variance semideviation mad worst evar cdar max_drawdown average_drawdown"
	return []choice{
		{"--example", examples}, {"--method", methods}, {"--methods", methods}, {"--sampling", "auto plain importance"},
		{"--objective", "min_cvar max_return max_ratio"},
		{"--minimize", risks}, {"--maximize", "mean mean/volatility mean/cvar"}, {"--measures", "mean var " + risks},
		{"init", examples}, {"completion", "bash zsh fish"},
	}
}

func bashCompletion(commands []*cli.Command) string {
	var names, flags, values string
	for _, command := range commands {
		names += command.Name + " "
		flags += fmt.Sprintf("      %s) words='%s' ;;\n", strings.Join(command.Names(), "|"), strings.Join(flagNames(command), " "))
	}
	for _, c := range choices() {
		values += fmt.Sprintf("      %s) words='%s' ;;\n", c.after, c.words)
	}
	return fmt.Sprintf(`_cvarbo() {
  local word="${COMP_WORDS[COMP_CWORD]}" words=
  if [ "$COMP_CWORD" -eq 1 ]; then
    words='%s--help --version'
  elif [[ $word == -* ]]; then
    case "${COMP_WORDS[1]}" in
%s    esac
  else
    case "${COMP_WORDS[COMP_CWORD-1]}" in
%s    esac
  fi
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _cvarbo cvarbo
`, names, flags, values)
}

func fishCompletion(commands []*cli.Command) string {
	var b strings.Builder
	for _, command := range commands {
		fmt.Fprintf(&b, "complete -c cvarbo -f -n __fish_use_subcommand -a %s -d %q\n", command.Name, command.Usage)
		if flags := flagNames(command); flags != nil {
			options := strings.ReplaceAll(strings.Join(flags, " "), "--", "-l ")
			fmt.Fprintf(&b, "complete -c cvarbo -n '__fish_seen_subcommand_from %s' %s\n", command.Name, options)
		}
	}
	for _, c := range choices() {
		if flag, ok := strings.CutPrefix(c.after, "--"); ok {
			fmt.Fprintf(&b, "complete -c cvarbo -l %s -x -a '%s'\n", flag, c.words)
		} else {
			fmt.Fprintf(&b, "complete -c cvarbo -f -n '__fish_seen_subcommand_from %s' -a '%s'\n", c.after, c.words)
		}
	}
	return b.String()
}
