"""same_report.py STORED TODAY: a report keeps its version, its members and what it locates.

Decisions may improve, and members may be added.
"""

import json
import pathlib
import sys

stored, today = (json.loads(pathlib.Path(name).read_text()) for name in sys.argv[1:])
IDENTITY = ("file", "line", "column", "function", "expression", "access", "kind")


def identities(rows):
    return sorted([str(row.get(name)) for name in IDENTITY] for row in rows)


def members(rows):
    return {(name, type(value)) for row in rows for name, value in row.items()}


assert today["version"] == stored["version"]
for old, new in zip(stored["files"], today["files"], strict=True):
    assert new["file"] == old["file"]
    for table in ("accesses", "errors"):
        assert old[table] and identities(new[table]) == identities(old[table]), table
        assert members(new[table]) >= members(old[table]), table
