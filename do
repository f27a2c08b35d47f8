#!/usr/bin/env bash
# Sets up, builds and checks Headway on Debian 12.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build=$root/build

build_packages=(antlr4 catch2 ccache clang-19 cmake g++ libabsl-dev libantlr4-runtime-dev libboost-math-dev
  libcli11-dev libedit-dev libeigen3-dev libfmt-dev libzstd-dev lld-19 llvm-19-dev ninja-build nlohmann-json3-dev
  zlib1g-dev)
lint_packages=(clang-format-19 clang-tidy-19)

usage() {
  cat <<'TEXT'
usage: ./do COMMAND

  run FILE [FLAGS]  build, then solve and simulate a model
  build             build build/headway, optimised
  test [FLAGS]      build and run the tests; the flags go to ctest
  refresh           rewrite the expected output in tests/ and docs/, for review with git diff
  lint              check all code with clang-format and clang-tidy
  format            apply clang-format
  bench [TABLE...]  measure speed and memory: models, scaling, peers, tasks
  accuracy [WORD]   compare the storage solvers with the simulator

Each command first installs the Debian packages that it needs and that are missing.
TEXT
}

install() {
  local missing=() package sudo=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so the equivalents of these must be installed already: $*" >&2
    return
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  ((EUID == 0)) || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq >&2
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Builds the targets, and prints nothing if they are up to date. Standard output is left for results.
make_targets() {
  install "${build_packages[@]}"
  if [[ ! -f $build/build.ninja && ! -f $build/Makefile ]]; then
    echo "Building Headway. The first time takes a few minutes." >&2
    cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING \
      -DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19 \
      -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=lld-19 >&2
  fi
  cmake --build "$build" --parallel "$(nproc)" --target "$@" |
    sed -u '/^ninja: no work to do/d; /Re-checking globbed directories/d' >&2
}

sources() {
  find "$root/compiler" "$root/runtime" "$root/tests" -type f \( "$@" \) -print0 | sort -z
}

command=${1:-help}
shift || true
case $command in
  build)
    make_targets headway
    ;;
  run)
    make_targets headway
    exec "$build/headway" run "$@"
    ;;
  test)
    make_targets headway headway_tests
    ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel "$(nproc)" "$@"
    ;;
  refresh)
    make_targets headway headway_tests
    HEADWAY_REFRESH=1 "$build/tests/headway_tests" '[expected]'
    ;;
  format)
    install "${lint_packages[@]}"
    sources -name '*.cpp' -o -name '*.hpp' | xargs -0 clang-format-19 -i
    ;;
  lint)
    install "${lint_packages[@]}"
    make_targets headway_grammar
    sources -name '*.cpp' -o -name '*.hpp' | xargs -0 clang-format-19 --dry-run -Werror
    sources -name '*.cpp' | xargs -0 -n 1 -P "$(nproc)" clang-tidy-19 -p "$build" --quiet 2> >(sed '/ generated\.$/d' >&2)
    echo "lint: no findings"
    ;;
  bench)
    install python3
    make_targets headway bench_stack_depths
    python3 -B "$root/tests/bench/run.py" "$build/headway" "$@"
    ;;
  accuracy)
    install python3
    make_targets headway
    python3 -B "$root/tests/bench/accuracy.py" "$build/headway" "$@"
    ;;
  help | -h | --help)
    usage
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
