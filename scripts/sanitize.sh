#!/usr/bin/env bash
# Runs tests on a copy of the kernel built with AddressSanitizer and UBSan. Needs GCC on Linux.
set -euo pipefail
cd "$(dirname "$0")/.."

copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
git ls-files --cached --others --exclude-standard | tar -c -T - | tar -x -C "$copy"
cd "$copy"

flags="-fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_SANITIZE_VECTOR"
CXXFLAGS="$flags" LDFLAGS="$flags" python setup.py --quiet build_ext --inplace

# Python itself is not instrumented, and keeps memory until it exits.
export LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)"
export ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc
unset GUIDED_CORPORA
python -m pytest --capture=sys tests/{kernel,pipeline,model,features,annotation,learners,tokenization} "$@"
