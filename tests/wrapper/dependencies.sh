# dependencies.sh: dependency files have the real compiler's names and contents.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

take_dependency_files() {
  find . -name '*.d' | sort | xargs grep -H ''
  find . -name '*.d' -delete
}

expect_same_dependencies() {
  "$compiler" "$@"
  take_dependency_files >expected
  "$wrapper" "$@"
  take_dependency_files | diff expected - || fail "dependencies differ for $*"
}

expect_same_dependencies -MD -c src/store.c
expect_same_dependencies -MD -MF other.d -c src/store.c -o out/store.o
"$compiler" -c src/main.c
expect_same_dependencies -MD main.o src/store.c -o out/program
expect_checked out/program
if [[ $compiler != tcc ]]; then
  expect_same_dependencies -MMD -MP -MT first -MQ 'sec$ ond' -c src/store.c -o out/store.o
  expect_same_dependencies -Wp,-MD,kernel.d -c src/store.c -o out/store.o
  expect_same_dependencies -MMD main.o src/store.c
fi
expect_no_temporaries
