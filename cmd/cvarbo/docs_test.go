//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	codeBlock = regexp.MustCompile("(?ms)(?:`(\\S+\\.csv)`:\n\n)?^```(\\w*)\n(.*?)^```")
	fileName  = regexp.MustCompile(`^# (\S+\.yaml)\n`)
	command   = regexp.MustCompile(`(?m)^(?:time )?(?:cvarbo|go run \./cmd/cvarbo) (.*)`)
)

// partner completes the docs' fragments of problem files.
const partner = "assets: [{name: A, sector: chips, beta: 1, mean: 1, sd: 1, price: 1}]\n"

// docs follows each page in a folder of its own. A block that starts with a file's name, or follows it, is saved under it, any
// other YAML is checked, commands are run, and a block of text is the last command's output, where ... skips lines.
func docs(t *testing.T) {
	commands := 0
	for _, page := range append(must(filepath.Glob("../../docs/*/*.md")), "../../README.md") {
		dir, output := t.TempDir(), ""
		for _, folder := range []string{"fixtures", "examples"} {
			if err := os.CopyFS(filepath.Join(dir, folder), os.DirFS("../../"+folder)); err != nil {
				t.Fatal(err)
			}
		}
		run := func(args, stdin string) {
			if strings.HasPrefix(args, "study paper") {
				args += " --methods cw-ei --repeats 1 --iterations 1 --samples 4096"
			}
			shell := exec.CommandContext(t.Context(), "sh", "-c", "cvarbo "+strings.ReplaceAll(args, "./pricer", "pricer"))
			shell.Dir, shell.Stdin = dir, strings.NewReader(stdin)
			out, err := shell.CombinedOutput()
			if output, commands = string(out), commands+1; err != nil {
				t.Errorf("%s: cvarbo %s: %v\n%s", page, args, err, out)
			}
		}
		for _, block := range codeBlock.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
			kind, body, name := block[2], block[3], fileName.FindStringSubmatch(block[3])
			if block[1] != "" {
				name = []string{"", block[1]}
			}
			switch {
			case name != nil:
				path, content := filepath.Join(dir, name[1]), body[len(name[0]):]
				if shipped, err := os.ReadFile("../../" + name[1]); err == nil && !strings.HasSuffix(string(shipped), content) {
					t.Errorf("%s misquotes %s", page, name[1])
				} else if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
					t.Fatal(err)
				} else if kind == "yaml" {
					run("check "+name[1], "")
				}
			case kind == "yaml":
				run("check -", partner+body)
			case kind == "text":
				if !regexp.MustCompile(`(?s)^` + strings.ReplaceAll(regexp.QuoteMeta(body), "\\.\\.\\.\n", ".*") + `$`).MatchString(output) {
					t.Errorf("%s shows\n%sbut the output is\n%s", page, body, output)
				}
			default:
				for _, line := range command.FindAllStringSubmatch(body, -1) {
					run(line[1], "")
				}
			}
		}
	}
	if commands < 15 {
		t.Errorf("only %d commands were found", commands)
	}
}
