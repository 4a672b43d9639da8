# plain-host.sh: instrumented libraries in plain programs.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

for name in maker reader plugin; do
  safe_cc -O1 -shared -fPIC $name.c -o lib$name.so
done
gcc linked.c ./libmaker.so ./libreader.so -o linked
expect_clean ./linked
gcc loaded.c -ldl -o loaded
expect_clean ./loaded

gcc -pthread host.c -ldl -o loading
expect_verdicts plugin.c ./loading
gcc -pthread host.c -Wl,--no-as-needed ./libplugin.so -ldl -o preloaded
expect_verdicts plugin.c ./preloaded
