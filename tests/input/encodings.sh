# encodings.sh: files as people save them get the same verdicts. Arguments: COMPILER.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

export MEMSAFE_CC=$1

sed 's/$/\r/' store.c >crlf.c
{ printf '\xef\xbb\xbf' && cat store.c; } >bom.c
sed 's/cafe/caf\xe9/; s/inclusive/\xe0 la fin/' store.c >latin1.c
printf %s "$(<store.c)" >unterminated.c
# Splices in a macro, a keyword, a name, an operator and a comment, each adding a line.
sed 's/) ((count)/) \\\n((count)/; s/  for/  f\\\nor/; s/int \*cells,/int *ce\\\nlls,/
     s/i++/i+\\\n+/; s/caller owns/caller \\\nowns/; s/!= 17/!= 22/' store.c >spliced.c
sed 's/$/\r/' spliced.c >spliced-crlf.c
for name in crlf bom latin1 unterminated spliced spliced-crlf; do
  expect_clean safe_cc $name.c -o $name
  expect_verdicts $name.c ./$name
done

printf '\xef\xbb\xbfstatic int get(int *p, int i) {\r\n  return p[i]; /* \xe9 */\r\n}' >saved.h
printf '#include "saved.h"\nint main(int n, char **v) { int x = !v; return get(&x, n - 1); }' >user.c
expect_clean safe_cc user.c -o user
expect_clean ./user
expect_report saved.h:2 out-of-bounds ./user overflow

{ echo '#line 101 "grammar.y"' && sed 's/!= 17/!= 117/' store.c; } >generated.c
expect_clean safe_cc generated.c -o generated
expect_clean ./generated
expect_report grammar.y:109 out-of-bounds ./generated overflow

for mark in '\xff\xfe LE' '\xfe\xff BE'; do
  { printf %b "${mark% *}" && iconv -f ASCII -t "UTF-16${mark#* }" store.c; } >wide.c
  expect_status 2 rewrite wide.c -o wide.safe.c
  expect_message 'wide\.c.*UTF-16'
  echo '#include "wide.c"' >includer.c
  expect_status 2 rewrite includer.c -o wide.safe.c
  expect_message 'UTF-16'
  [[ ! -e wide.safe.c ]]
done
