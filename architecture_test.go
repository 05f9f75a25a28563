package cvarbo

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// TestImportsFollowTheArchitecture holds every package to the table in docs/architecture.md.
func TestImportsFollowTheArchitecture(t *testing.T) {
	page, err := os.ReadFile("docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	table, _, _ := strings.Cut(string(page), "\n## ")
	rank := map[string]int{}
	for i, row := range regexp.MustCompile("(?m)^\\| (`[^|]*)\\|").FindAllStringSubmatch(table, -1) {
		for folder := range strings.FieldsSeq(strings.ReplaceAll(row[1], "`", "")) {
			rank[folder] = i + 1
		}
	}
	// A package that has no row belongs to the nearest folder above it that has one.
	owner := func(path string) string {
		for rank[path] == 0 && path != "" {
			path = path[:max(0, strings.LastIndexByte(path, '/'))]
		}
		return path
	}
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...").Output()
	if err != nil {
		t.Fatal(err)
	}
	const module = "github.com/cvarbo/cvarbo/"
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		name, inside := strings.CutPrefix(paths[0], module)
		if !inside || strings.HasPrefix(name, "examples/") {
			continue
		}
		from := owner(name)
		if from == "" {
			t.Errorf("%s is not described", name)
		}
		for _, path := range paths[1:] {
			path, ours := strings.CutPrefix(path, module)
			if to := owner(path); ours && to != from && rank[to] <= rank[from] {
				t.Errorf("%s imports %s", name, path)
			}
		}
	}
}
