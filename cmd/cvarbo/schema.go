package main

import (
	"github.com/urfave/cli/v2"

	"github.com/cvarbo/cvarbo/engine"
)

func (t *terminal) schemaCommand() *cli.Command {
	return &cli.Command{
		Name:  "schema",
		Usage: "print a JSON Schema of the problem file, for editors",
		Description: `   cvarbo schema > cvarbo.schema.json

Then begin a problem file with:

   # yaml-language-server: $schema=cvarbo.schema.json`,
		Flags: []cli.Flag{&cli.BoolFlag{Name: "json", Hidden: true}}, // it is JSON either way
		Action: func(c *cli.Context) error {
			if c.Args().Present() {
				return usagef("schema takes no arguments")
			}
			return t.print(string(engine.Schema()))
		},
	}
}
