# reports.sh COMPILER: what a report says, and what MEMSAFE_OPTIONS and the build modes change.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/common.sh"

export MEMSAFE_CC=$1
include=-I$(rewrite --print-include-dir)
safe_cc -O1 "$include" errors.c -o errors
with() { MEMSAFE_OPTIONS=$1 ./errors "${@:2}"; }
reports() { grep -c ': memsafe: ' "${1:-$root/stderr}" || true; }

expect_report errors.c:17 out-of-bounds ./errors member
expect_message 'read of 1 byte at offset 8 of a 8-byte member$'
expect_message '^  access: text\[index\]$'
expect_message '^  within: 16-byte heap block from 0x'
expect_message '^  allocated at errors.c:28$'
if [[ $1 != tcc ]]; then
  for linking in -pie -no-pie; do
    safe_cc -gdwarf-4 "$include" $linking errors.c -o 'with symbols'
    expect_status 134 './with symbols' member
    "$(dirname "$rewriter")/memsafe-symbolize" <"$root/stderr" >"$root/stdout"
    expect_output '^  allocated at errors.c:28$'
    expect_output '^    #0 at\(_inner\)* at .*errors.c:17$'
    expect_output '^    #1 main at .*errors.c:33$'
  done
fi

# The address has belonged to 5000 blocks of line 40 by now.
expect_report errors.c:41 use-after-free ./errors reused
expect_message '^  allocated at errors.c:28$'
expect_message '^  freed at errors.c:38$'
expect_report errors.c:17 use-after-scope ./errors scope
expect_message "^  it is 'local'"
expect_message '^  its block ended at errors.c:48$'

expect_status 42 with exitcode=42 member
expect_status 0 with halt_on_error=0 member member reused
expect_output '^through$'
[[ $(reports) == 2 ]] || fail "not one report for each site: $(<"$root/stderr")"
expect_status 7 with halt_on_error=0:exitcode=7 member
expect_output '^through$'
expect_clean with halt_on_error=0:exitcode=7

expect_status 134 with 'log_path="a:b.log"' member
[[ $(reports) == 0 && $(reports a:b.log) == 1 ]] || fail "the report is not in the log alone"
expect_status 134 with log_path=absent/log member
expect_message "cannot write the log 'absent/log'"
expect_message 'out-of-bounds'

printf '# known\r\nout-of-*:errors.c:17\r\nnonsense\n' >known
expect_status 0 with suppressions=known member
expect_message "'nonsense' in 'known' is not KIND:FILE"
expect_status 134 with suppressions=known member scope
expect_message 'use-after-scope'
expect_status 134 with suppressions=absent member
expect_message "cannot read the suppression file 'absent'"
expect_status 0 with leek=1:exitcode=many
expect_message "unknown option 'leek'"
expect_message "option 'exitcode' needs a number"

expect_clean ./errors leak
expect_clean with leaks=1 nothing
expect_report errors.c:21 memory-leak with leaks=1 leak
expect_message '[23]00 bytes in [23] blocks allocated here were never freed, and nothing points there'
expect_message 'errors.c:28:.*16 bytes in 1 block .*still reachable'

expect_clean ./errors handler member
expect_output '^out-of-bounds errors.c 17 46 1$'
expect_output '^through$'

safe_cc -O1 "$include" -DMEMSAFE_TRAP errors.c -o trapping
expect_clean ./trapping nothing
./trapping member 2>trap.err && fail "the trapping build missed the error"
(($? > 128)) && [[ $(reports trap.err) == 0 ]]
! grep -aq 'text\[index\]' trapping || fail "the trapping build holds the text of its checks"
