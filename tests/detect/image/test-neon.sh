#!/usr/bin/env bash
# test-neon.sh PROGRAM INCLUDE SOURCE...: builds the kernels' test for ARM and runs it emulated.
set -euo pipefail
if ! command -v aarch64-linux-gnu-gcc >/dev/null || ! command -v qemu-aarch64 >/dev/null; then
  echo "1..0 # SKIP needs aarch64-linux-gnu-gcc and qemu-aarch64"
  exit 0
fi
aarch64-linux-gnu-gcc -std=c11 -D_GNU_SOURCE -O2 -Wall -Wextra -Werror \
  -Wno-missing-field-initializers -static -I "$2" "${@:3}" -lm -o "$1"
qemu-aarch64 "$1"
