# ccache.sh: a rebuild through ccache is a hit, and a changed source is not.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

unset "${!CCACHE_@}"
export MEMSAFE_CC="ccache $compiler" CCACHE_DIR=$root/cache CCACHE_TEMPDIR=$root/cache/tmp

hits() {
  ccache --print-stats | awk '/^(direct|preprocessed)_cache_hit/ { sum += $2 } END { print sum }'
}

"$wrapper" -g -MD -c src/store.c
[[ $(hits) == 0 ]]
mv store.o first.o
rm store.d
"$wrapper" -g -MD -c src/store.c
[[ $(hits) == 1 ]]
cmp first.o store.o
grep -q src/store.h store.d

echo 'int added;' >>src/store.c
"$wrapper" -g -MD -c src/store.c
[[ $(hits) == 1 ]]
"$wrapper" src/main.c store.o
expect_checked ./a.out
expect_no_temporaries
