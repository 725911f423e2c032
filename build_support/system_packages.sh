#!/usr/bin/env bash
# Install what pip cannot, if it is missing: `build PYTHON` for compiling the messages, `test` for the tests.
set -euo pipefail

missing=()
need() { command -v "$1" >/dev/null || missing+=("$2"); }

if [ "$1" = build ]; then
  python=$2
  if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "The simulator needs Python 3.11 or newer. Name one, as in: make setup PYTHON=python3.12" >&2
    exit 1
  fi
  "$python" -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
  if [ "${EXO_ROS:-}" != none ]; then
    need cmake cmake
    need g++ g++
    headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))' 2>/dev/null || true)
    [ -f "$headers/Python.h" ] || missing+=(python3-dev)
  fi
else
  need chromium chromium
  need ip iproute2
fi
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
echo "Installing system packages: ${missing[*]}"
if command -v apt-get >/dev/null && "${as_root[@]}" apt-get update -qq &&
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"; then
  exit 0
fi
echo "Could not install ${missing[*]} (Debian's names). Install them with your package manager." >&2
# Only a few tests need the second group.
[ "$1" = test ]
