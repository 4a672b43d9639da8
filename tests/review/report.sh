# report.sh: each format of --report has every access, and keeps the source's text as text.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

name='<i>"odd" & 100%.c'
cp marked-up.c "$name"
for format in text json sarif html; do
  expect_status 0 rewrite "$name" --report=$format
  cp "$root/stdout" report.$format
done
grep -q ':8:14: guarded: read of v\[i\]: .* on line 7$' report.text
grep -q ':15:14: checked: .*stays in the loop because .*free.*To move it: ' report.text
python3 -B "$here/formats.py" "$name" report.json report.sarif

# shown SCRIPT: the page as a browser has it once the script has run, without what is hidden.
shown() {
  sed "s|</body>|<script>$1; filter(); all('[hidden], script').forEach(e => e.remove())</script>&|" \
    report.html >driven.html
  HOME=$root chromium --headless --no-sandbox --disable-gpu --disable-background-networking \
    --user-data-dir="$root/browser" --dump-dom "file://$PWD/driven.html" 2>/dev/null >"$root/stdout"
}
shown ''
expect_output '<title>memsafe report</title>'
expect_output '&lt;script&gt;document.title'
expect_output '<b>guarded</b> <code>v\[i\]</code>'
expect_output 'MEMSAFE_GUARD'
expect_output 'title="1 guarded"'
! grep -E '<img|<i>"odd|(src|href)="[^#]' "$root/stdout" || fail "the page has foreign content"

shown "all('[data-verdict=v1]')[0].click()"
! grep '<b>guarded</b>' "$root/stdout" || fail "the filter of decisions does nothing"
shown "all('#function')[0].value = 'sum'"
expect_output '<b>guarded</b>'
! grep '<b>checked</b>' "$root/stdout" || fail "the filter of functions does nothing"
