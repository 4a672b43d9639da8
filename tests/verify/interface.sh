# interface.sh: the output, limits and misuses of --verify.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

expect_status 1 rewrite --verify through-calls.c
for line in '^verdict: unsafe$' '^through-calls.c:17:10: memsafe: use-after-free: read of 4 bytes' \
  '^  access: \*box.kept$' '^  allocated at through-calls.c:13$' '^  freed at through-calls.c:9$' \
  '^  through-calls.c:8: __VERIFIER_nondet_char() returns -1[0-9][0-9]$' '^inputs:$' '^INPUT('; do
  expect_output "$line"
done

expect_clean rewrite --verify sliced-away.c
expect_output '^verdict: safe$'
expect_status 3 rewrite --verify sliced-away.c --disable=slice --timeout=1
expect_output '^reason: the time ran out'
expect_status 3 rewrite --verify any-list.c --disable=lists --timeout=1
expect_clean rewrite --verify lost.c
expect_status 3 script -qec "$(printf '%q' "$rewriter") --verify any-list.c --disable=lists \
  --timeout=2" /dev/null
expect_output '1 s: [0-9]* paths ended'

cat >hoard.c <<'SOURCE'
#include <stdlib.h>
void *all;
int main(void) { for (void **p = &all;; p = *p) *p = malloc(8); }
SOURCE
expect_status 3 rewrite --verify hoard.c --memory-limit=100 --disable=lists
expect_output 'the limit of 100 MiB of memory'

cat >threads.c <<'SOURCE'
#include <pthread.h>
static void *work(void *p) { return p; }
int main(void) { pthread_t t; return pthread_create(&t, 0, work, 0); }
SOURCE
expect_status 3 rewrite --verify threads.c
expect_output 'no model of threads'

echo 'int at(int *p, int i) { return p[i]; }' >at.c
echo 'int at(int *, int); int main(void) { int v[2] = {0}; return at(v, sizeof(long) / 4); }' >main.c
expect_status 1 rewrite --verify main.c at.c -o inputs.c
expect_output '^at.c:1:32: memsafe: out-of-bounds'
safe_cc main.c at.c inputs.c -o replay
expect_report at.c:1 out-of-bounds ./replay
expect_clean rewrite --verify main.c at.c --cc=i686-linux-gnu-gcc

expect_status 2 rewrite --verify at.c
expect_message "no function 'main'"
expect_status 2 rewrite --verify main.c at.c at.c
expect_message "do not link.*'at'"
expect_status 2 rewrite --leaks at.c
expect_message 'need --verify'
expect_status 2 rewrite --verify --timeout=soon main.c
expect_message "positive whole number, not 'soon'"
