# facts.sh: several files as one program, directly, through memsafe-cc and through a facts file.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

echo 'struct cell { struct cell *next; int value; }; int total(struct cell *);' >cell.h
cat >total.c <<'SOURCE'
#include "cell.h"
int total(struct cell *c) {
  return c ? c->value + total(c->next) : 0;
}
SOURCE
cat >main.c <<'SOURCE'
#include "cell.h"
#include <stdlib.h>
int main(int argc, char **argv) {
  struct cell *c = calloc(1, sizeof *c);
  int sum = total(c) + !argv;
#ifdef MORE
  MORE
#endif
  if (argc > 1)
    free(c);
  return sum + c->value; /* planted use-after-free */
}
SOURCE

expect_clean rewrite total.c main.c --out-dir=apart
grep -q MEMSAFE_READ apart/total.safe.c
expect_clean rewrite total.c main.c --whole-program --out-dir=together
! grep MEMSAFE_READ together/total.safe.c || fail "the whole program proves these"
build_rewritten gcc together/*.c -o program
expect_verdicts main.c ./program

printf '[%s,%s]' "{\"directory\":\"$PWD\",\"file\":\""{total.c,main.c}'","command":"gcc -c"}' \
  >compile_commands.json
expect_clean rewrite -p . --whole-program --out-dir=listed
! grep MEMSAFE_READ listed/total.safe.c || fail "the whole program proves these"

MEMSAFE_FLAGS=--whole-program safe_cc total.c main.c -o program
expect_verdicts main.c ./program

# With an object file on the command line, unseen code may call total with anything.
cat >outside.c <<'SOURCE'
#include "cell.h"
__attribute__((constructor)) static void early(void) { total((struct cell *)8); }
SOURCE
gcc -c outside.c
MEMSAFE_FLAGS=--whole-program safe_cc total.c main.c outside.o -o program
expect_report total.c:3 invalid-pointer ./program

expect_clean rewrite total.c main.c --write-facts=facts
expect_clean rewrite total.c --facts=facts -o together/again.c
cmp together/again.c together/total.safe.c
for source in total.c main.c; do MEMSAFE_FLAGS=--facts=facts safe_cc -c $source; done
safe_cc total.o main.o -o program
expect_verdicts main.c ./program

# expect_refusal REASON ARGUMENT...
expect_refusal() {
  expect_status 2 rewrite -o refused.c "${@:2}"
  expect_message "$1"
  [[ ! -e refused.c ]]
}
expect_refusal 'other options' total.c --facts=facts --no-subobject
expect_refusal 'not part of their program' outside.c --facts=facts
expect_refusal 'stale.*other flags' main.c --facts=facts -- -D'MORE=free(c);'
expect_refusal 'not a facts file' total.c --facts=cell.h
sed 's/"memsafe-facts":2/"memsafe-facts":99/' facts >future
expect_refusal 'format 99' total.c --facts=future
sed -E 's/"functions":\[\[/&0,/' facts >damaged
expect_refusal 'damaged' total.c --facts=damaged
echo >>main.c
expect_refusal "stale, as 'main.c' has changed" total.c --facts=facts
