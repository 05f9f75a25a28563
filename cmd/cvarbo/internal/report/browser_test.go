package report

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// browserPatience allows for a first start on a busy machine; a page normally takes under a second.
const browserPatience = time.Minute

func findChromium(t *testing.T) string {
	if testing.Short() {
		t.Skip("-short leaves out the browser")
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("chromium is not on PATH")
	return ""
}

// render loads a page from a file, and returns the DOM that the browser built.
func render(t *testing.T, chromium, source string) string {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "report.html")
	if err := os.WriteFile(file, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--user-data-dir=" + filepath.Join(dir, "profile"), "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium refuses to start as root with its sandbox
	}
	ctx, cancel := context.WithTimeout(t.Context(), browserPatience)
	defer cancel()
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file), "/")}
	command := exec.CommandContext(ctx, chromium, append(args, address.String())...)
	var log strings.Builder
	command.Stderr, command.WaitDelay = &log, browserPatience
	dom, err := command.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, log.String())
	}
	return string(dom)
}

func TestReportsInChromium(t *testing.T) {
	chromium := findChromium(t)
	for name, c := range map[string]struct {
		page    document
		figures int
	}{
		"result":   {resultPage(t, sampleResult(), sampleInputs()), 7},
		"frontier": {frontierPage(t, sampleFrontier(), sampleInputs()), 2},
		"study":    {studyPage(t, sampleStudy(), sampleInputs()), 4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rendered := parse(t, render(t, chromium, c.page.source)) // which admits no script, and nothing that fetches
			if rendered.figures != c.figures {
				t.Errorf("%d figures, want %d", rendered.figures, c.figures)
			}
			if rendered.text != c.page.text {
				t.Errorf("the browser read:\n%s\nwant:\n%s", rendered.text, c.page.text)
			}
			wantAll(t, rendered.text, scriptName)
		})
	}
}
