# launcher.sh: the real compiler comes from the first argument, MEMSAFE_CC or PATH.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

"$compiler" -c src/main.c
MEMSAFE_CC=false "$wrapper" "$compiler" main.o src/store.c -o launched
expect_checked ./launched

"$compiler" --version >version
"$wrapper" --version | cmp - version
"$wrapper" "$wrapper" --version | cmp - version
echo VALUE | MEMSAFE_CC="$compiler -D VALUE=7" "$wrapper" -E -P - | grep -x 7 >/dev/null

mkdir masquerade
ln -s "$wrapper" masquerade/cc
MEMSAFE_CC='' PATH=$PWD/masquerade:$PATH cc main.o src/store.c -o masqueraded
expect_checked ./masqueraded

MEMSAFE_CC=$(printf %q "$wrapper") expect_status 2 "$wrapper" -c src/store.c
expect_message 'is memsafe-cc itself'

printf '#!/bin/sh\nexec "%s" "$@"\n' "$wrapper" >indirect
chmod +x indirect
MEMSAFE_CC=./indirect expect_status 2 "$wrapper" -c src/store.c
expect_message 'runs memsafe-cc again'

MEMSAFE_CC=./missing expect_status 2 "$wrapper" -c src/store.c
expect_message "cannot run './missing'"
expect_no_temporaries
