#!/usr/bin/env bash
# Runs the Windows build under Wine: the README's example, a served request, and the tests that touch the operating system.
# Arguments go to `go test` in place of the usual packages, as in `scripts/wine.sh ./...`.
# On Debian it needs: apt-get install wine wine64 binutils-mingw-w64-x86-64
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
export WINEPREFIX=$scratch/prefix WINEDEBUG=-all
trap 'wineserver --kill || true; rm -rf "$scratch"' EXIT # the server of this prefix only
step() { printf '\n== %s\n' "$*"; }

wine=wine
[ ! -x /usr/lib/wine/wine64 ] || wine=/usr/lib/wine/wine64 # Debian's wrapper asks for the 32-bit Wine at every start
step "$("$wine" --version)"
"$wine" wineboot --init >/dev/null 2>&1
wineserver --wait
wineserver --persistent
"$wine" wineboot >/dev/null 2>&1 # so that Wine's own services inherit no pipe from a test

# Go's runtime needs ProcessPrng, which Wine 8.0 lacks. This library only forwards it to an older function.
library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
if [ ! -e "$library" ]; then
  printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$scratch/forward.def"
  x86_64-w64-mingw32-as -o "$scratch/empty.o" /dev/null
  x86_64-w64-mingw32-ld --shared --entry 0 -o "$library" "$scratch/empty.o" "$scratch/forward.def"
fi

go build -o "$scratch/cvarbo" ./cmd/cvarbo
export GOOS=windows GOARCH=amd64
go build -o "$scratch/cvarbo.exe" ./cmd/cvarbo

step "the README's example prints what it prints on Linux"
"$wine" "$scratch/cvarbo.exe" optimize fixtures/first.yaml | tee "$scratch/printed"
"$scratch/cvarbo" optimize fixtures/first.yaml | diff - "$scratch/printed"

step "a served request"
echo '{"id": 1, "args": ["optimize", "fixtures\\history.yaml"]}' | "$wine" "$scratch/cvarbo.exe" serve | grep -o '"id":1,"exit":0'

step "tests"
[ $# -gt 0 ] || set -- ./internal/atomicfile ./engine/internal/checkpoint ./internal/table ./cmd/cvarbo/...
# Wine 8.0 also lacks the call with which Go removes a test's folder, so the tests use Go's own fallback for an older Windows.
printf 'package windows\nfunc init() { TestDeleteatFallback = true }\n' >"$scratch/fallback.go"
printf '{"Replace": {"%s": "%s"}}' "$(go env GOROOT)/src/internal/syscall/windows/wine.go" "$scratch/fallback.go" >"$scratch/overlay.json"
go test -short -count=1 -vet=off -overlay "$scratch/overlay.json" -exec "$wine" "$@"
