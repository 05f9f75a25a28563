#!/bin/sh
# Builds static binaries and their checksums, in dist/ or the folder given.
set -eu
cd "$(dirname "$0")/.."
out=${1:-dist}
version=$(git describe --tags --always --dirty 2>/dev/null || echo unknown)
mkdir -p "$out"
names=
# Takes a name and a build tag. The tag slim leaves out workbooks and Parquet.
build() {
  name=$1
  [ "$os" != windows ] || name=$name.exe
  CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -tags "$2" -ldflags "-s -w -X main.version=$version" -o "$out/$name" ./cmd/cvarbo
  names="$names $name"
}
for target in linux/amd64 linux/arm64 darwin/arm64 windows/amd64; do
  os=${target%/*} arch=${target#*/}
  build "cvarbo-$os-$arch" ""
  [ "$os" != linux ] || build "cvarbo-slim-$os-$arch" slim
done
cd "$out"
if command -v sha256sum >/dev/null; then sum=sha256sum; else sum='shasum -a 256'; fi
$sum $names >SHA256SUMS
cat SHA256SUMS
