#!/usr/bin/env bash
# Sets up, builds and checks Headway on Debian 12.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build=$root/build
sanitizers=

build_packages=(antlr4 catch2 ccache clang-19 cmake g++ libabsl-dev libantlr4-runtime-dev libboost-math-dev
  libcli11-dev libedit-dev libeigen3-dev libfmt-dev libgraphviz-dev libmpich-dev libzstd-dev lld-19 llvm-19-dev
  ninja-build nlohmann-json3-dev zlib1g-dev)
check_packages=(chromium mpich octave-queueing)
lint_packages=(clang-format-19 clang-tidy-19)

usage() {
  cat <<'TEXT'
usage: ./do COMMAND

  run FILE [FLAGS]  build, then solve and simulate a model
  build             build build/headway, build/headway-mpi and the library, optimised
  package           make Debian packages of them in build/
  test [FLAGS]      build and run the tests; the flags go to ctest
  refresh           rewrite the expected output in tests/ and docs/, for review with git diff
  lint              check all code with clang-format and clang-tidy
  format            apply clang-format
  bench [TABLE...]  measure speed and memory: models, scaling, growth, peers, tasks, or one model
  accuracy [WORD]   compare the storage solvers with the simulator
  coverage [MODEL]  measure how often the simulator's intervals hold the true value
  sanitize KIND     run the tests under the sanitizers 'address' (with 'undefined') or 'thread'
  fuzz NAME [FLAGS] run libFuzzer on 'model' or 'data'; the flags go to libFuzzer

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

# Octave brings Open MPI with it, which would take the name mpiexec from the MPI that headway-mpi is built for.
install_for_checks() {
  local launcher sudo=()
  launcher=$(readlink /etc/alternatives/mpirun || true)
  install "${check_packages[@]}"
  [[ -n $launcher && $(readlink /etc/alternatives/mpirun) != "$launcher" ]] || return 0
  ((EUID == 0)) || sudo=(sudo)
  "${sudo[@]}" update-alternatives --quiet --set mpirun "$launcher"
}

# Builds the targets, and prints nothing if they are up to date. Standard output is left for results.
make_targets() {
  install "${build_packages[@]}"
  if [[ ! -f $build/build.ninja && ! -f $build/Makefile ]]; then
    echo "Building Headway. The first time takes a few minutes." >&2
    cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING \
      -DCMAKE_C_COMPILER=clang-19 -DCMAKE_CXX_COMPILER=clang++-19 \
      -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=lld-19 -DHEADWAY_SANITIZE="$sanitizers" >&2
  fi
  cmake --build "$build" --parallel "$(nproc)" --target "$@" |
    sed -u '/^ninja: no work to do/d; /Re-checking globbed directories/d' >&2
}

use_sanitizers() {
  case ${1-} in
    address) sanitizers=address,undefined,fuzzer-no-link ;;
    thread) sanitizers=thread ;;
    *) usage >&2 && exit 2 ;;
  esac
  build=$root/build-$1
  install libclang-rt-19-dev
  # LLVM's libraries are not instrumented, so they would not lift the marks that its headers set.
  export ASAN_OPTIONS=allow_user_poisoning=0
}

sources() {
  find "$root/compiler" "$root/examples" "$root/runtime" "$root/tests" -type f \( "$@" \) -print0 | sort -z
}

# As the build compiles them, most with a whole folder in each. The grammar and the embedded files are generated.
translation_units() {
  sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' "$build/compile_commands.json" | grep -vE "^$build/.*\.cpp$" | sort -ru
}

command=${1:-help}
shift || true
case $command in
  build)
    make_targets headway_products
    ;;
  package)
    install dpkg-dev file
    make_targets headway_products
    cpack --config "$build/CPackConfig.cmake" -B "$build"
    ;;
  run)
    make_targets headway
    exec "$build/headway" run "$@"
    ;;
  test | sanitize)
    if [[ $command == sanitize ]]; then
      use_sanitizers "${1-}"
      shift
    fi
    install "${build_packages[@]}"
    # Only the tests need these, so they come while the compiler works.
    install_for_checks &
    installer=$!
    trap wait EXIT
    make_targets headway headway_tests
    wait "$installer" || echo "The tests that need ${check_packages[*]} may be skipped." >&2
    ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel "$(nproc)" "$@"
    ;;
  fuzz)
    [[ ${1-} == model || ${1-} == data ]] || { usage >&2 && exit 2; }
    use_sanitizers address
    make_targets "fuzz_$1"
    seeds=("$root/tests/fuzz/seeds")
    [[ $1 == data ]] || seeds=("$root/examples" "$root/tests/models")
    mkdir -p "$build/corpus-$1"
    "$build/tests/fuzz_$1" -max_total_time=300 -max_len=2000 -timeout=20 -artifact_prefix="$build/" "${@:2}" \
      "$build/corpus-$1" "${seeds[@]}"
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
    translation_units | xargs -d '\n' -n 1 -P "$(nproc)" clang-tidy-19 -p "$build" --config-file="$root/.clang-tidy" \
      --quiet 2> >(sed '/ generated\.$/d' >&2)
    echo "lint: no findings"
    ;;
  bench)
    install python3
    make_targets headway bench_stack_depths
    python3 -B "$root/tests/bench/run.py" "$build/headway" "$@"
    ;;
  accuracy | coverage)
    install python3
    make_targets headway
    python3 -B "$root/tests/bench/$command.py" "$build/headway" "$@"
    ;;
  help | -h | --help)
    usage
    ;;
  *)
    usage >&2
    exit 2
    ;;
esac
