# common.sh: a scratch directory and assertions for the tests, which run as
# `TEST.sh BUILD_DIR CLANG_VERSION`.
# shellcheck shell=bash
set -Eeuo pipefail

# shellcheck disable=SC2034 # The tests read them.
build=$1 clang_version=$2
tests=$(realpath "$(dirname "${BASH_SOURCE[0]}")")
source_dir=$(realpath "$tests/../..")
scratch=$(realpath "$(mktemp -d)")
trap 'rm -rf "$scratch"' EXIT
trap 'echo "failed at ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR
cp -r "$source_dir/examples" "$tests/consumer" "$scratch"
cd "$scratch"
unset MEMSAFE_CC MEMSAFE_FLAGS MEMSAFE_OPTIONS DESTDIR
ulimit -c 0

# catches SOURCE KIND COMMAND...: the command aborts, reporting KIND at the example's BUG line.
catches() {
  local source=$1 kind=$2 status=0 line
  shift 2
  line=$(grep -n BUG "examples/$source" | cut -d: -f1)
  "$@" 2>report || status=$?
  cat report
  ((status == 128 + $(kill -l ABRT)))
  grep -qE "(^|/)$source:$line:[0-9]+: memsafe: $kind: " report
}

# is_checked PROGRAM: that build of login.c accepts a short name and catches a long one.
is_checked() {
  [[ $("$1" alice) == 'alice is an ordinary user' ]]
  catches login.c out-of-bounds "$1" mallory-the-magnificent
}

# works_from PREFIX: every way of using an installation, with nothing but its files.
works_from() {
  local prefix=$1 flags
  export PATH=$prefix/bin:$PATH

  [[ $(memsafe-rewrite --print-include-dir) == "$prefix/share/memsafe/include" ]]
  if grep -rIlF -e "$source_dir/" -e "$build/" "$prefix/share/"{cmake,pkgconfig}; then
    echo 'these files name the source or build directory' >&2
    return 1
  fi

  memsafe-rewrite examples/login.c -o login.safe.c
  cc -I"$(memsafe-rewrite --print-include-dir)" login.safe.c -o by-include-dir
  is_checked ./by-include-dir

  # shellcheck disable=SC2162 # pkg-config escapes spaces with backslashes.
  read -a flags < <(PKG_CONFIG_LIBDIR=$prefix/share/pkgconfig pkg-config --cflags memsafe)
  cc "${flags[@]}" login.safe.c -o by-pkg-config
  is_checked ./by-pkg-config

  cmake -S examples/cmake -B by-cmake -G 'Unix Makefiles' -DCMAKE_PREFIX_PATH="$prefix"
  cmake --build by-cmake
  is_checked by-cmake/login

  memsafe-symbolize report | grep '#0 '
  man -M "$prefix/share/man" -w memsafe-rewrite memsafe-cc
}
