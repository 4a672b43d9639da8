# vectorised.sh COMPILER FLAG...: each loop that the compiler vectorises plain, it still does.
# The flags make it say which.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

# lines COMMAND...: the lines of the source that hold a vectorised loop. After a #line, Clang puts
# its remark on the function and gives the loop's place in a note before it.
lines() {
  "$@" -O3 -c 2>&1 | awk -F: '
    !/^[a-z-]+\.c:/ { next }
    /original source location for/ { noted = $2 ":" $3; line = $(NF - 1) }
    /loop vectorized|vectorized loop/ { print noted == $2 ":" $3 ? line : $2 }' | sort -u
}

cat >in-main.c <<'SOURCE'
#include <stdlib.h>
int main(int argc, char **argv) {
  int n = atoi(argv[argc - 1]), *v = calloc(n, sizeof *v);
  for (int i = 0; i < n; i++) v[i] += i;
  return v[n / 2];
}
SOURCE
for source in long-loops.c in-main.c; do
  rewrite --cc="$1" $source -o rewritten.c -- -O3
  lines "$@" $source >$source.plain
  lines build_rewritten "$@" rewritten.c >$source.checked
  [[ -s $source.plain && -s $source.checked ]] || fail "nothing in $source is vectorised"
done
lost=$(comm -23 long-loops.c.plain long-loops.c.checked | xargs)
[[ -z $lost ]] || fail "no longer vectorised: lines $lost"
