"""A whole generated program, which is a function of its seed and number alone."""

import pathlib

import integers
import places
import pointers  # noqa: F401 (it registers forms)
import statements
from effects import Context
from syntax import BOX, CELLS, INT, NODE, ROWS, Expr, pointee
from victims import Victim
from writer import Function, Writer

PRELUDE = pathlib.Path(__file__).with_name("prelude.h").read_text()
TOP = Context(depth=2)


class Program:
    """`kinds` maps each value of the argument `fault` to the error that it arms.

    A `fixed` program has one error, which -DPLANTED=1 arms in plain sight of the analyses.
    """

    def __init__(self, seed, number, without=()):
        self.number = number
        self.name = f"p{number}"
        w = Writer(f"expressions/{seed}/{number}", self.name, without)
        self.fixed = w.chance(0.2)
        # What a function changes on its stack between setjmp and longjmp is lost.
        w.function = main = Function(lends_stack=not w.jumps)
        conditions = ["planted"] if self.fixed else ["fault == 1", "fault == 2"]
        main.victims = [Victim(w, *planned) for planned in enumerate(conditions, 1)]
        self.kinds = {victim.number: victim.kind for victim in main.victims}
        body = w.statement(TOP)
        for victim in main.victims:
            body += armed(w, victim, w.jumps and w.chance(0.7))
            body += w.statement(TOP) if self.fixed else []
            body += last_use(w, victim)
        body += summary(w)
        self.text = "\n".join([*w.file_lines, f"void {self.name}(int fault) {{",
                               *statements.indented(main.declarations + body), "}\n"])


def armed(w, victim, jumps):
    victim.is_due = True

    def arm(c):
        text = victim.is_due and victim.arm(w, c)
        return [text] if text else []
    lines = statements.long_jump(w, TOP, arm) if jumps else w.statement(TOP)
    return lines + arm(TOP)


def last_use(w, victim):
    """A statement with an access through the victim: in a callee, in libc or as an operand."""
    if not victim.by_index and victim.type != ROWS and w.chance(0.3):
        if victim.type == NODE or w.chance(0.6):
            return [f"note({integers.read_by_callee(w, TOP, victim):assign});"]
        pointer = places.whole(w, TOP, victim.type, victim=victim)
        return [f"memset({pointer:assign}, 0, 4 * sizeof({pointee(victim.type)}));"]

    def access(c):
        if victim.type == NODE:
            resource, member = w.pick(("value", "value"), ("bits", "level"), ("bits", "delta"))
        else:
            resource, member = victim.type, None
        if not w.use(c, victim, resource):
            return w.integer(c)
        pointer, index = places.through(w, c.keeping(resource), victim)
        text = f"{pointer:postfix}->{member}" if member else f"{pointer:postfix}[{index}]"
        return Expr(f"!{text}", "unary") if victim.type == ROWS else Expr(text)
    template, level = w.pick(*integers.BINARY)
    operands = w.apart(TOP, *w.random.sample([access, w.integer], 2))
    return [f"note({Expr(template.format(*operands), level):assign});"]


def summary(w):
    """Prints some of the state that the program leaves."""
    numbers = []
    for variable in w.function.variables + w.globals:
        suffix = {INT: "", BOX: ".cells[1]", NODE: "->value", ROWS: "[1][2]"}
        numbers.append(variable.name + suffix.get(variable.type, "[2]"))
    for owner, type, address in w.objects:
        if type == CELLS and (owner is None or owner is w.function):
            numbers.append(f"far_sum({address})")
    return [f"note({number});" for number in w.random.sample(numbers, min(len(numbers), 4))]


def source(programs):
    """The marked text of a file that holds the programs."""
    names = ", ".join(program.name for program in programs)
    return "".join([PRELUDE, *(program.text for program in programs),
                    f"void (*const programs[])(int) = {{{names}}};\n"])
