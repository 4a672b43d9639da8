# limits.sh: deep nesting works up to the limits, and is refused beyond them.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

# repeat COUNT TEXT
repeat() { awk -v count="$1" -v text="$2" 'BEGIN { while (count--) printf "%s", text }'; }

# program STATEMENT
program() {
  printf 'int main(int n, char **v) {\n  int cells[2] = {!v}, x = 0;\n  %s\n' "$1"
  printf '  return cells[n]; /* planted out-of-bounds */\n}\n'
}

expect_accepted() {
  program "$1" >deep.c
  expect_clean safe_cc deep.c -o deep
  expect_verdicts deep.c ./deep
}

# expect_refused PATTERN STATEMENT
expect_refused() {
  program "$2" >deeper.c
  expect_status 2 rewrite deeper.c -o deeper.safe.c
  expect_message "deeper\.c:3:.*$1"
  [[ ! -e deeper.safe.c ]]
}

expect_accepted "x = x$(repeat 5000 +x);"
expect_accepted "x = $(repeat 4000 '(')x$(repeat 4000 ')');"
expect_accepted "$(repeat 1000 '{')x++;$(repeat 1000 '}')"

expect_refused '20000 levels' "x = x$(repeat 20001 +x);"
expect_refused '20000 levels' "x = x$(repeat 200000 +x);"
expect_refused '20000 levels' "x = $(repeat 20001 '~')x;"
expect_refused 4096 "x = $(repeat 4200 '(')x$(repeat 4200 ')');"
expect_refused 4096 "$(repeat 4200 '{')x++;$(repeat 4200 '}')"
expect_refused 4096 "x = $(repeat 4200 'cells[')0$(repeat 4200 ']');"
