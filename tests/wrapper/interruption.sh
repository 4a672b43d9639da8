# interruption.sh: parallel and interrupted builds leave no temporary file.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

# Equal commands want the same temporary directory.
builds=()
for _ in 1 2 3; do
  "$wrapper" -c src/store.c -o /dev/null &
  builds+=($!)
done
for build in "${builds[@]}"; do
  wait "$build"
done
expect_no_temporaries

mkfifo started
use_rewriter <<'END'
echo partial >"$output"
echo $$ >started
exec sleep 60
END
for signal in INT TERM HUP; do
  env --default-signal "$wrapper" -c src/store.c &
  build=$!
  read -r rewriter <started
  [[ -n $(ls -A "$TMPDIR") ]]
  kill -$signal $build
  expect_status $((128 + $(kill -l $signal))) wait $build
  [[ ! -e /proc/$rewriter && ! -e store.o ]]
  expect_no_temporaries
done
