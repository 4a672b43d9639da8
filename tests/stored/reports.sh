# reports.sh: what reads an earlier release's JSON report can read today's, and its suppressions hold.
# shellcheck shell=bash source-path=SCRIPTDIR
source "$(dirname "$0")/../process/common.sh"

rewrite audited.c --report=json >today.json
for stored in audited.*.json; do
  python3 "$here/same_report.py" "$stored" today.json
done

safe_cc audited.c -o program
expect_report audited.c:13 out-of-bounds ./program
for stored in audited.*.supp; do
  MEMSAFE_OPTIONS=suppressions=$stored expect_clean ./program
  MEMSAFE_OPTIONS=suppressions=$stored expect_report audited.c:17 use-after-free ./program freed
done
