# linking.sh: programs export the runtime's state, with every linker.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

echo 'int memsafe_test_state = 1, other_state = 1;' >state.c
"$compiler" -c state.c
"$wrapper" -c src/main.c src/store.c
for linker in bfd gold lld; do
  "$wrapper" -fuse-ld=$linker -Werror -Wl,--fatal-warnings main.o store.o state.o -o $linker
  expect_checked ./$linker
  nm -D $linker >exports
  [[ $(grep -cE 'other_state|\*' exports) == 0 ]]
  [[ $linker == gold ]] || grep -q memsafe_test_state exports
done

"$wrapper" -shared -fPIC -fvisibility=default src/store.c -o libstore.so
"$wrapper" main.o ./libstore.so -o shared
expect_checked ./shared

if [[ $compiler == gcc ]]; then
  "$wrapper" -fstack-usage main.o src/store.c -o out/program
  [[ -s out/program-store.su ]]
fi
expect_no_temporaries
