#!/usr/bin/env bash
# Downloads the NeuroML core types and schema into ext/, and regenerates the code that comes from the schemas.
set -euo pipefail
cd "$(dirname "$0")"

read -r requirement checksum < schema/pyneuroml.pin
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python3 -m pip download --quiet --no-deps --only-binary=:all: --dest "$scratch" "$requirement"
python3 schema/unpack.py "$scratch"/*.whl "$checksum" ext
cargo run --quiet --bin schema -- "$@"
