# exclude.sh: an excluded file is compiled plain, and the others are still checked.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

"$compiler" -c src/store.c -o plain.o
for glob in store.c 'src/*' '*/project/src/st*'; do
  MEMSAFE_FLAGS="--exclude=other.c --exclude=$glob" "$wrapper" -c src/store.c
  cmp plain.o store.o
done

MEMSAFE_FLAGS=--exclude=main.c "$wrapper" src/main.c src/store.c
expect_checked ./a.out
expect_no_temporaries
