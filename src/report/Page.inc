// Page.inc: the fixed parts of the HTML report. They load nothing.

constexpr const char *PageHead = R"page(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>memsafe report</title>
<style>
:root { color-scheme: light dark; --line: #8884; --faint: #8881; }
.v0 { --c: #2a9d5c; } .v1 { --c: #2f7ed8; } .v2 { --c: #8e6bbf; }
.v3 { --c: #e08a1e; } .v4 { --c: #8a8a8a; } .error { --c: #d62f2f; }
body { font: 14px/1.4 system-ui, sans-serif; margin: 0; }
main { padding: 0 1rem 2rem; }
h1 { font-size: 1.1rem; margin: 0 1rem 0 0; } h2 { font-size: 1rem; margin-top: 1.6rem; }
header { position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: .4rem 1rem;
  align-items: center; padding: .6rem 1rem; background: Canvas; border-bottom: 1px solid var(--line); }
label[class] { border-bottom: 3px solid var(--c); } input { accent-color: var(--c); }
table { border-collapse: collapse; width: 100%; table-layout: fixed; }
th { text-align: left; font-weight: 600; border-bottom: 1px solid var(--line); }
td { vertical-align: top; padding: 0 .5rem 0 0; }
.chart { max-width: 60rem; } .chart td { overflow: hidden; text-overflow: ellipsis; }
.chart th:first-child { width: 30%; } .chart th:nth-child(2) { width: 5rem; }
.bar { display: flex; height: 1rem; margin: 2px 0; } .bar i { background: var(--c); }
.code tr { scroll-margin-top: 5rem; } .code th:first-child { width: 3.5rem; }
.code td { font: 12px/1.5 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
.code td:first-child { text-align: right; opacity: .6; user-select: none; }
.code td:last-child { border-left: 1px solid var(--line); padding-left: .5rem; }
.changed td:last-child, tr:target { background: var(--faint); }
.note { font: 12px/1.4 system-ui, sans-serif; margin: 2px 0 2px 2rem; padding-left: .4rem;
  border-left: 3px solid var(--c); } .note b { color: var(--c); }
[hidden] { display: none !important; }
</style>
</head>
<body>
)page";

constexpr const char *PageFoot = R"page(<script>
const all = selector => [...document.querySelectorAll(selector)];
function filter() {
  const shown = new Set(all("[data-verdict]:checked").map(box => box.dataset.verdict));
  const wanted = document.getElementById("function").value.trim().toLowerCase();
  const brief = document.getElementById("brief").checked || wanted !== "";
  const matches = item => item.dataset.function.toLowerCase().includes(wanted);
  for (const note of all(".note"))
    note.hidden = !matches(note) || !(shown.has(note.classList[1]) || note.matches(".error"));
  for (const row of all(".code tbody tr"))
    row.hidden = brief && !row.querySelector(".note:not([hidden])");
  for (const row of all(".chart tbody tr")) row.hidden = !matches(row);
  for (const part of all(".bar i")) part.hidden = !shown.has(part.className);
  document.getElementById("empty").hidden = all(".note:not([hidden])").length > 0;
}
document.querySelector("header").addEventListener("input", filter);
filter();
</script>
</body>
</html>
)page";
