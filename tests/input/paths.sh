# paths.sh: odd characters in the paths of sources, headers and outputs.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

for name in 'two words' "it's" 'say "hi"' 'résumé' 'back\slash' 'star*' '100%s%n'; do
  mkdir "$name"
  cp store.c "$name/$name.c"
  expect_clean rewrite "$name/$name.c" -o "$name/$name.safe.c"
  expect_clean build_rewritten gcc "$name/$name.safe.c" -o program
  expect_verdicts "$name/$name.c" ./program

  cp store.c "$name/$name.h"
  echo "#include <$name.h>" >includer.c
  expect_clean safe_cc -I"$name" includer.c -o "$name/program"
  expect_verdicts "$name/$name.h" "$name/program"
done
