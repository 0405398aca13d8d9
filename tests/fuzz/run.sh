#!/usr/bin/env bash
# tests/fuzz/run.sh TARGET [SECONDS [LIBFUZZER OPTION...]]: fuzzes under ASan and UBSan.
# Needs clang and its runtime (Debian: clang libclang-rt-dev). Findings land in build-fuzz/.
set -euo pipefail
cd "$(dirname "$0")/../.."
target=${1:?name a folder of tests/fuzz/corpus} seconds=${2:-600}

build=build-fuzz/readers coverage=-fsanitize=fuzzer-no-link options=()
if [ "$target" = detector ]; then
  # Pixels hold no words to guess, and following every comparison would take most of the time.
  build=build-fuzz/detector coverage=-fsanitize-coverage=inline-8bit-counters,pc-table
  # An input that makes the tracker seek a smeared tag takes as long as twenty others.
  options=(-entropic_scale_per_exec_time=1)
fi

[ -f $build/build.ninja ] ||
  CC=clang meson setup $build -Dfuzz=true -Dbuildtype=debugoptimized -Db_lundef=false \
    -Db_sanitize=address,undefined -Dintrospection=disabled \
    -Dc_args="$coverage -fno-sanitize-recover=all"
ninja -C $build "tests/fuzz/fuzz-$target"
mkdir -p "build-fuzz/corpus/$target"
G_SLICE=always-malloc G_DEBUG=fatal-warnings "$build/tests/fuzz/fuzz-$target" \
  -max_total_time="$seconds" -timeout=10 -len_control=0 -print_final_stats=1 \
  -artifact_prefix="build-fuzz/$target-" "${options[@]}" "${@:3}" \
  "build-fuzz/corpus/$target" "tests/fuzz/corpus/$target"
