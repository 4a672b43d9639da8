# options.sh: the command line of memsafe-rewrite.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

expect_clean rewrite --version
expect_output '^memsafe-rewrite [0-9]*\.[0-9]*\.[0-9]'
expect_clean rewrite --help
for word in '^Usage: ' --stats --no-subobject --exclude-function --embed-runtime 'Exit status'; do
  expect_output "$word"
done

# expect_misuse PATTERN ARGUMENT...
expect_misuse() {
  expect_status 2 rewrite "${@:2}"
  expect_message "^memsafe-rewrite: error: $1"
  [[ ! -s $root/stdout ]] || fail "${*:2} wrote to standard output"
}
expect_misuse 'no input file'
expect_misuse "unknown option '--frobnicate'" store.c --frobnicate
expect_misuse "unknown option '--stat'.*'--stats'" store.c --stat
expect_misuse "unknown option '-DX'.*after '--'" store.c -DX
expect_misuse "option '-o' needs a value" store.c -o
expect_misuse "option '--stats' takes no value" store.c --stats=yes
expect_misuse "there is no pass 'absent'" store.c --disable=absent
expect_misuse 'several files need --out-dir' store.c store.c -o both.c

cat >member.c <<'SOURCE'
struct record { char name[4]; char rest[4]; int end; } record;
void spill(char *to, int index) {
  to[index] = 1;
}
int main(int argc, char **argv) {
  spill(record.name, argc == 1 ? 4 : 12);
  return !argv;
}
SOURCE
# build_member OPTION...
build_member() {
  expect_clean rewrite member.c -o member.safe.c "$@"
  build_rewritten gcc member.safe.c -o member
}
build_member
expect_report member.c:3 out-of-bounds ./member
build_member --no-subobject
expect_clean ./member
expect_report member.c:3 out-of-bounds ./member beyond
build_member --exclude-function=spill --stats
expect_output '^not instrumented  *1$'
expect_clean ./member

cat >counted.c <<'SOURCE'
int table[8];
int masked(int i) { return table[i & 7]; }
int anywhere(int *p) { return *p; }
SOURCE
expect_clean rewrite counted.c --stats
expect_output '^functions  *2$'
expect_output '^accesses  *2$'
expect_output '^  proved  *1  *50.0%'
expect_clean rewrite counted.c --stats --no-opt
expect_output '^  checked  *2  *100.0%'
