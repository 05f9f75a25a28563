#!/bin/sh
# Builds static binaries and their checksums, in dist/ or the folder given.
set -eu
cd "$(dirname "$0")/.."
out=${1:-dist}
version=$(git describe --tags --always --dirty 2>/dev/null || echo unknown)
mkdir -p "$out"
names=
# Takes a name, and flags for go build. The tag urfave_cli_no_docs leaves out a Markdown renderer that nothing calls.
build() {
  name=$1
  shift
  [ "$os" != windows ] || name=$name.exe
  CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath "$@" -o "$out/$name" ./cmd/cvarbo
  names="$names $name"
}
link="-s -w -X main.version=$version"
# The tag slim leaves out workbooks and Parquet. To fit in 12 MB, that build also inlines only where the arithmetic is.
inlining=-gcflags=all=-l
for package in math/... ./mc ./opt/... ./gp ./linalg ./internal/simd/... ./internal/quantile; do
  inlining="$inlining -gcflags=$package="
done
for target in linux/amd64 linux/arm64 darwin/arm64 windows/amd64; do
  os=${target%/*} arch=${target#*/}
  build "cvarbo-$os-$arch" -tags urfave_cli_no_docs -ldflags "$link"
  [ "$os" != linux ] || build "cvarbo-slim-$os-$arch" -tags urfave_cli_no_docs,slim $inlining -ldflags "$link -funcalign=8"
done
cd "$out"
if command -v sha256sum >/dev/null; then sum=sha256sum; else sum='shasum -a 256'; fi
$sum $names >SHA256SUMS
cat SHA256SUMS
