# debug-info.sh: objects name the original source, and do not depend on the temporary path.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

# Prints the name and the directory of the compilation unit.
unit_names() {
  readelf --debug-dump=info --dwarf-depth=1 "$1" | sed -nE 's/.*DW_AT_(name|comp_dir).*: //p'
}

expect_same_names() {
  "$compiler" -g -c "$@" -o plain.o
  "$wrapper" -g -c "$@" -o checked.o
  [[ $(unit_names checked.o) == "$(unit_names plain.o)" ]] || fail "named $(unit_names checked.o)"
}

expect_repeatable() {
  mkdir -p "$root/elsewhere"
  "$wrapper" "$@" -o result
  mv result first
  TMPDIR=$root/elsewhere "$wrapper" "$@" -o result
  cmp first result
  [[ $(grep -c memsafe-cc- result) == 0 ]] || fail "a temporary path is in the output of $*"
}

expect_repeatable -g -c src/store.c
grep -q src/store.c result

if [[ $compiler != tcc ]]; then
  expect_same_names src/store.c
  [[ $(unit_names checked.o) == src/store.c$'\n'$PWD ]]
  readelf --debug-dump=decodedline checked.o | grep -E 'store\.c +4 ' >/dev/null
  expect_same_names -ffile-prefix-map="$PWD=/mapped" "$PWD/src/store.c"
  cp -r src a=b
  expect_same_names a=b/store.c
  "$compiler" -c src/main.c
  expect_repeatable -g main.o src/store.c
fi
if [[ $compiler == gcc ]]; then
  "$wrapper" -flto -c src/store.c
  mv store.o first
  "$wrapper" -flto -c src/store.c
  cmp first store.o
fi
expect_no_temporaries
