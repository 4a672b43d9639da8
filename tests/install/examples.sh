# examples.sh: the examples do what their README says, built with their Makefile.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

PATH=$build/bin:$PATH

build_into() {
  mkdir "$1"
  make -C "$1" -f ../examples/make/Makefile "${@:2}"
}

build_into plain
build_into checked CC="$build/bin/memsafe-cc"
build_into asan CC="clang-$clang_version" CFLAGS='-O1 -fsanitize=address'

# example PROGRAM KIND CORRECT_ARGUMENT FAULTY_ARGUMENT...
example() {
  "plain/$1" "$3" >expected
  "checked/$1" "$3" >actual
  diff expected actual
  catches "$1.c" "$2" "checked/$1" "${@:4}"
  ASAN_OPTIONS=detect_leaks=0 "asan/$1" "${@:4}"
}

example login out-of-bounds alice mallory-the-magnificent
example inventory out-of-bounds 7 1500
example mailer use-after-free stay logout
example arena use-after-free user=ann user=ann get-balance

memsafe-rewrite --check examples/scores.c >findings || (($? == 1))
grep "^examples/scores.c:$(grep -n BUG examples/scores.c | cut -d: -f1):.*out-of-bounds" findings

if grep -q '^MEMSAFE_VERIFIER:BOOL=ON' "$build/CMakeCache.txt"; then
  memsafe-rewrite --verify examples/packet.c -o inputs.c || (($? == 1))
  memsafe-cc examples/packet.c inputs.c -o replay
  catches packet.c out-of-bounds ./replay
fi
