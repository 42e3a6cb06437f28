#!/usr/bin/env bash
# Snakemake runs this once, in the new environment. The workflow sets DOSEFIND_SOURCE to where its
# own dosefind came from, and the build has a folder of its own so as to leave a checkout's alone.
# Snakemake shows no output unless this fails, so a copy goes to a log that can be followed.
set -euo pipefail
build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT
python -m pip install --verbose --no-deps --config-settings "build-dir=$build" \
  "${DOSEFIND_SOURCE:?set it to the folder, archive or git URL of dosefind}" 2>&1 |
  tee "$CONDA_PREFIX/dosefind-build.log"
