# inputs.sh: every way to name a source gives a checked program.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

"$wrapper" src/main.c src/store.c
expect_checked ./a.out

"$wrapper" -c src/main.c src/store.c
"$wrapper" main.o store.o -o objects
expect_checked ./objects

"$wrapper" -Isrc main.o -xc - -o from-stdin <src/store.c
expect_checked ./from-stdin '<stdin>'

"$wrapper" -Isrc main.o -xc <(cat src/store.c) -o from-pipe
expect_checked ./from-pipe '<stdin>'

cp src/store.c 'src/two words.c'
echo "main.o 'src/two words.c' -o from-file" >arguments
"$wrapper" @arguments
expect_checked ./from-file 'src/two words.c'

"$wrapper" -E src/store.c -o store.i
"$compiler" -E src/store.c | cmp - store.i
"$wrapper" main.o store.i -o preprocessed
expect_checked ./preprocessed '.*store.c'

# The header holds a definition, so including it twice would be an error.
echo 'int forced = 1;' >forced.h
"$wrapper" -include forced.h -c src/store.c
nm store.o | grep ' forced$' >/dev/null

if [[ $compiler != tcc ]]; then
  "$wrapper" -S src/store.c
  "$wrapper" -S src/store.c -o - | cmp - store.s
  "$wrapper" main.o store.s -o assembled
  expect_checked ./assembled
fi
expect_no_temporaries
