# stored.sh: files that earlier releases wrote build and work with today's runtime.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

for stored in kept.*.safe.c; do
  for flags in -O0 -O2 '-O2 -DMEMSAFE_PORTABLE'; do
    # shellcheck disable=SC2086
    expect_clean build_rewritten gcc -Wall $flags "$stored" -o program
    expect_verdicts kept.c ./program
  done
done
