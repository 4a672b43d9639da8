# libraries.sh: programs and libraries share one state. Arguments: [FLAG...].
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

for name in maker reader; do
  safe_cc -O1 -shared -fPIC "$@" $name.c -o lib$name.so
done
safe_cc -O1 "$@" linked.c ./libmaker.so ./libreader.so -o linked
expect_verdicts reader.c ./linked
safe_cc -O1 "$@" loaded.c -ldl -o loaded
expect_verdicts reader.c ./loaded
