"""Wraps expressions in macros that keep their values."""

import re

from effects import OUTPUT
from syntax import Expr

# These leave their argument's tokens bare, so the result has its precedence.
TRANSPARENT = ["SAME({0})", "APPLY(SAME, {0})", "UNPACK(({0}))", "PICK((*unused, {0:macro}))",
               "IF(1)({0})(*unused)", "IF(0)(*unused)({0})", "RESCAN(LATER({0}))",
               "PASTE(SA, ME)({0})"]
PRINTING = ["SHOW({0:macro})", "SHOW_EXPANDED({0:macro})", "HERE({0:macro})"]


def wrapped(w, c, inner, blocks=True, repeats=True):
    if w.chance(0.3) and w.use(c, OUTPUT, write=True):
        if w.chance(0.15):
            return Expr(f"note_place({counter(w)}), {inner(c):assign}", "comma")
        return Expr(w.pick(*PRINTING).format(inner(c)))
    expression = inner(c)
    if w.chance(0.25):
        return Expr(defined(w, expression.text), expression.level)
    if w.chance(0.5) and (blocks or repeats):
        name = w.pick(*["HOLD"] * blocks, *["TWICE"] * repeats)
        return Expr(f"{name}({expression:macro})")
    return Expr(w.pick(*TRANSPARENT).format(expression), expression.level)


def counter(w):
    """Counts the uses of __COUNTER__ since the program's first, whatever else is in the file."""
    start = f"{w.prefix}_counted"
    line = f"enum {{ {start} = __COUNTER__ }};"
    if line not in w.file_lines:
        w.file_lines.insert(0, line)
    return f"__COUNTER__ - {start}"


def defined(w, text):
    """Moves the text into a macro of its own, which may take or paste one of its names."""
    macro = w.file_name("M")
    names = re.findall(r"\b([xovti])(\d+)\b", text)
    parameters = arguments = ""
    if names and w.chance(0.8):
        stem, number = w.pick(*names)
        use, argument = w.pick(("arg_", stem + number), (f"{stem}##arg_", number))
        text = re.sub(rf"\b{stem}{number}\b", use, text)
        parameters, arguments = "(arg_)", f"({argument})"
    w.file_lines.append(f"#define {macro}{parameters} {text}")
    return macro + arguments
