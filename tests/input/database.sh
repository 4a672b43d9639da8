# database.sh: flags come from compile_commands.json.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

mkdir build include
echo 'enum { extra = EXTRA };' >include/settings.h
{ echo '#include "settings.h"' && sed 's/3 + argc/extra + argc/; s/!= 17/!= 18/' store.c; } >main.c
cat >build/compile_commands.json <<JSON
[{"directory": "$PWD/build", "file": "../main.c",
  "command": "gcc -I../include -DEXTRA=3 -MD -MF main.d -o main.o -c ../main.c"},
 {"directory": "$PWD", "file": "store.c", "arguments": ["gcc", "-c", "store.c"]}]
JSON

expect_status 2 rewrite main.c -o main.safe.c
expect_clean rewrite main.c -p build -o main.safe.c
[[ $(ls -A build) == compile_commands.json && ! -e main.d ]]
build_rewritten gcc -Iinclude -DEXTRA=3 main.safe.c -o program
expect_clean ./program
expect_report "$PWD/main.c:10" out-of-bounds ./program overflow

expect_clean rewrite -p build --out-dir=all
[[ -s all/main.safe.c && -s all/store.safe.c ]]

cp store.c unlisted.c
expect_status 2 rewrite unlisted.c -p build
expect_message "'unlisted.c' has no entry"
expect_status 2 rewrite main.c -p include
expect_message 'include/compile_commands\.json'
echo '[{' >build/compile_commands.json
expect_status 2 rewrite main.c -p build
expect_message 'error: .*compile_commands\.json'
