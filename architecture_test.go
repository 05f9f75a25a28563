package cvarbo

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// TestImportsFollowTheArchitecture holds every package to the tables in docs/architecture.md.
func TestImportsFollowTheArchitecture(t *testing.T) {
	page, err := os.ReadFile("docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	allowed, common := map[string][]string{}, []string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z/]+)` \\|[^|\n]*\\|(?:([^|\n]*)(\\|))?$").FindAllStringSubmatch(string(page), -1) {
		if allowed[row[1]] = strings.Fields(strings.ReplaceAll(row[2], "`", "")); row[3] == "" {
			common = append(common, row[1])
		}
	}
	// A package that has no row belongs to the nearest folder above it that has one.
	owner := func(path string) string {
		for _, ok := allowed[path]; !ok && path != ""; _, ok = allowed[path] {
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
			if to := owner(path); ours && to != from && !slices.Contains(allowed[from], to) && !slices.Contains(common, to) {
				t.Errorf("%s imports %s", name, path)
			}
		}
	}
}
