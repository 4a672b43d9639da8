# check.sh: --check names the errors that are certain, and no others.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

before=$(ls)
expect_status 1 rewrite --check certain.c
diff <(grep -n '/\* [a-z-]* \*/$' certain.c | sed -E 's|:.*/\* (.*) \*/| \1|') \
  <(sed -nE 's/^certain\.c:([0-9]+):[0-9]+: error: ([a-z-]+):.*/\1 \2/p' "$root/stdout")
expect_output '^certain.c:23:3: note: it was freed here$'
grep -A2 '^certain.c:10:5: error: ' "$root/stdout" | tail -n 2 |
  diff - <(printf '%s\n' '   10 |     table[i] = 0; /* out-of-bounds */' '      |     ^')
[[ $(ls) == "$before" ]] || fail "--check wrote a file"
cp "$root/stdout" "$root/alone"

expect_clean rewrite --check doubtful.c
[[ ! -s $root/stdout ]] || fail "false findings: $(<"$root/stdout")"

for jobs in 1 3; do
  expect_status 1 rewrite --check -j $jobs doubtful.c certain.c doubtful.c
  cmp "$root/stdout" "$root/alone"
  [[ ! -s $root/stderr ]] || fail "progress without a terminal: $(<"$root/stderr")"
done
expect_status 1 script -qec "$(printf '%q' "$rewriter") --check -j1 doubtful.c certain.c" /dev/null
expect_output 'checked 1 of 2 files'

echo 'int broken(void) {' >broken.c
expect_status 2 rewrite --check broken.c certain.c
expect_message '^broken.c:1:.*error'
expect_output 'error: double-free'
