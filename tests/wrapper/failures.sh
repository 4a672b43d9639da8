# failures.sh: what the user sees when the rewriter fails or writes bad code.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

use_rewriter <<'END'
echo 'src/store.c:4:3: error: too deep' >&2
exit 2
END
expect_status 2 "$wrapper" -c src/store.c
expect_message 'error: too deep'
expect_message "cannot instrument 'src/store.c'"
expect_message '--exclude=src/store.c.*--exclude-function=NAME'
[[ ! -e store.o ]]

# Only the assembler rejects this file, so the rewriter has run by then.
echo '__asm__("no_such_instruction");' >probe.c
expect_status 1 "$wrapper" -c probe.c
expect_message no_such_instruction
[[ $(grep -cE 'too deep|memsafe-cc' "$root/stderr") == 0 ]]

use_rewriter <<'END'
echo 'int broken(' >"$output"
END
expect_status 2 "$wrapper" -c src/store.c
expect_message "instrumentation broke 'src/store.c'"
expect_message --exclude=src/store.c
[[ ! -e store.o ]]

use_rewriter <<'END'
echo 'static int unused; int rewritten;' >"$output"
END
for strictness in -Wno-error -Werror; do
  expect_status 0 "$wrapper" -Wall $strictness -c src/store.c
  [[ ! -s $root/stderr ]]
  grep -q rewritten store.o
  rm store.o
done

expect_status 1 "$wrapper" -c src/store.c -o missing/store.o
[[ $(grep -c 'memsafe-cc: error' "$root/stderr") == 0 ]]
expect_status 2 "$wrapper" -c src/store.c -o src/store.c
grep -q cells src/store.c
expect_no_temporaries
