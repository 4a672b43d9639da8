# diff.sh: --diff is what -o writes, and follows a small edit with a small change.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

mkdir 'sub dir'
sed 's/$/\r/' doubtful.c >crlf.c
printf 'int last(int *p) { return *p; }' >'sub dir/no newline.c'
for source in doubtful.c crlf.c 'sub dir/no newline.c'; do
  expect_clean rewrite "$source" -o "$source.expected"
  expect_clean rewrite "$source" --diff
  ! grep -q $'\e' "$root/stdout" || fail "colour without a terminal"
  cp "$source" original
  patch --silent --binary -p0 <"$root/stdout"
  cmp "$source" "$source.expected"
  cp original "$source"
done

expect_status 0 env -u NO_COLOR TERM=xterm \
  script -qec "$(printf '%q' "$rewriter") --diff doubtful.c" /dev/null
expect_output $'^\e\\[32m+.*MEMSAFE_'

rewrite marked-up.c -o before.c 2>/dev/null
grep -q '/\* covers v\[i\] \*/' before.c || fail "the guard does not say what it covers"
sed -i 's/^void other(void);/&\nint added(int **p) { return **p; }/' marked-up.c
rewrite marked-up.c -o after.c 2>/dev/null
changes=$(diff before.c after.c | grep '^[<>]' | grep -v '^. #line' || true)
[[ $(wc -l <<<"$changes") == 1 && $changes == *added* ]] || fail "an added line changed: $changes"
