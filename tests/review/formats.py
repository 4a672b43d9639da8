"""formats.py SOURCE JSON SARIF: the two reports on marked-up.c say what docs/review.md promises."""

import json
import pathlib
import sys
import urllib.parse

source = sys.argv[1]
ours, sarif = (json.loads(pathlib.Path(name).read_text()) for name in sys.argv[2:])

assert ours["version"] == 1
(unit,) = ours["files"]
assert unit["file"] == source
assert {it["decision"] for it in unit["accesses"]} == {
    "proved", "guarded", "merged", "checked", "not instrumented"}
assert all(it["reason"] and it["file"] == source for it in unit["accesses"])
(stuck,) = (it for it in unit["accesses"] if it["line"] == 15)
assert stuck["expression"] == 's[i + sizeof "<img src=x onerror=alert(1)>{0}"]'
assert (stuck["function"], stuck["access"], stuck["column"]) == ("calls", "read", 14)
assert stuck["obstacle"] and stuck["advice"]
assert [(it["line"], it["kind"]) for it in unit["errors"]] == [(25, "use-after-free")]

assert sarif["version"] == "2.1.0"
(run,) = sarif["runs"]
rules = {rule["id"] for rule in run["tool"]["driver"]["rules"]}
assert len(run["results"]) == len(unit["accesses"]) + len(unit["errors"])
for result in run["results"]:
    assert result["ruleId"] in rules and result["message"]["text"]
    # SARIF 3.27.10: only a failure has a level other than "none".
    assert (result["level"] == "none") == (result.get("kind", "fail") != "fail")
    place = result["locations"][0]["physicalLocation"]
    uri = place["artifactLocation"]["uri"]
    assert uri == urllib.parse.quote(source) and place["region"]["startLine"] >= 1
assert [it["ruleId"] for it in run["results"] if it["level"] == "error"] == ["use-after-free"]
