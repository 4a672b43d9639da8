# examples.sh: the examples do what their README says, built with their Makefile.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

build_into() {
  mkdir "$1"
  make -C "$1" -f ../examples/make/Makefile "${@:2}"
}

build_into plain
build_into checked CC="$build/bin/memsafe-cc"
build_into asan CC="clang-$clang_version" CFLAGS='-O1 -fsanitize=address'

# example PROGRAM CORRECT_ARGUMENT FAULTY_ARGUMENT KIND
example() {
  "plain/$1" "$2" >expected
  "checked/$1" "$2" >actual
  diff expected actual
  catches "$1.c" "$4" "checked/$1" "$3"
  ASAN_OPTIONS=detect_leaks=0 "asan/$1" "$3"
}

example login alice mallory-the-magnificent out-of-bounds
example inventory 7 1500 out-of-bounds
example mailer stay logout use-after-free
