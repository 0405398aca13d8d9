#!/usr/bin/env bash
# tests/fuzz/run.sh TARGET [SECONDS [LIBFUZZER OPTION...]]: fuzzes under ASan and UBSan.
# Needs clang and its runtime (Debian: clang libclang-rt-dev). Findings land in build-fuzz/.
set -euo pipefail
cd "$(dirname "$0")/../.."
target=${1:?name a folder of tests/fuzz/corpus} seconds=${2:-600}

[ -f build-fuzz/build.ninja ] ||
  CC=clang meson setup build-fuzz -Dfuzz=true -Dbuildtype=debugoptimized -Db_lundef=false \
    -Db_sanitize=address,undefined -Dintrospection=disabled \
    -Dc_args='-fsanitize=fuzzer-no-link -fno-sanitize-recover=all'
ninja -C build-fuzz "tests/fuzz/fuzz-$target"
mkdir -p "build-fuzz/corpus/$target"
G_SLICE=always-malloc G_DEBUG=fatal-warnings "build-fuzz/tests/fuzz/fuzz-$target" \
  -max_total_time="$seconds" -timeout=10 -len_control=0 -print_final_stats=1 \
  -artifact_prefix="build-fuzz/$target-" "${@:3}" \
  "build-fuzz/corpus/$target" "tests/fuzz/corpus/$target"
