# facts.sh: the facts files of earlier releases still serve, beside the objects built with them.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

# with FACTS ARGUMENT...
with() { MEMSAFE_FLAGS=--facts=$1 safe_cc "${@:2}"; }
checks_balance() { grep -q 'MEMSAFE_\(READ\|SPAN\).*first' "$1"; }

expect_clean rewrite ledger.c --facts=closed.1.facts -o closed.c
! checks_balance closed.c || fail "the whole program proves these"
for source in ledger clerk; do
  expect_clean with closed.1.facts -c $source.c -o $source.new.o
  expect_clean build_rewritten gcc -c $source.1.safe.c -o $source.old.o
done
for ages in new,new new,old old,new; do
  safe_cc "ledger.${ages%,*}.o" "clerk.${ages#*,}.o" -o program
  expect_verdicts ledger.c ./program
  expect_verdicts clerk.c ./program
done

# The file does not say that its program was open, and other code may still call anything.
expect_clean rewrite ledger.c --facts=open.1.facts -o open.c
checks_balance() { grep -q 'MEMSAFE_\(READ\|SPAN\).*first' "$1"; }

# Nor does it say that tuned.c had -DEAGER, without which balance would need no check.
expect_status 0 with tuned.1.facts -c ledger.c
expect_message "warning: analysed alone.*flags of '.*tuned.c' are not known"
expect_clean with tuned.1.facts -DEAGER -c tuned.c
safe_cc ledger.o tuned.o -o program
expect_clean ./program
expect_report ledger.c:4 use-after-free ./program eager

# A compilation database beside the facts knows.
printf '[{"directory":"%s","file":"%s","command":"gcc -c %s"},' "$PWD" ledger.c '' >compile_commands.json
printf '{"directory":"%s","file":"%s","command":"gcc -c %s"}]' "$PWD" tuned.c -DEAGER >>compile_commands.json
expect_clean with tuned.1.facts -c ledger.c
safe_cc ledger.o tuned.o -o program
expect_report ledger.c:4 use-after-free ./program eager
expect_status 2 rewrite tuned.c --facts=tuned.1.facts -o refused.c
expect_message 'stale.*other flags'

echo >>clerk.c
expect_status 2 rewrite ledger.c --facts=closed.1.facts -o refused.c
expect_message "stale, as 'clerk.c' has changed"
