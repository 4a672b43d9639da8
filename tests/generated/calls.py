"""Functions that are written for the call that needs them, and the ways to name a callee."""

import dataclasses

from effects import Context, Variable
from syntax import BOX, CELLS, INT, NODE, ROWS, SHORTS, Expr, listed
from writer import Function, form

MOST_CALLEES = 2


@dataclasses.dataclass
class Callee:
    name: str
    result: str
    parameters: list
    effects: list


def define(w, c, result):
    """The body may have the effects that the context allows."""
    name, caller, start = w.file_name("f"), w.function, len(w.effects)
    parameters = [Variable(w.name("x"), w.pick(INT, INT, CELLS, CELLS, NODE, BOX, SHORTS, ROWS))
                  for _ in range(w.pick(1, 2, 2, 3))]
    w.function = function = Function(result, variables=list(parameters))
    inside = Context(2, c.unreadable, c.unwritable, scope=tuple(parameters))
    body = w.statement(inside) if w.chance(0.6) else []
    body.append(f"return {w.value(inside, result)};")
    w.function = caller
    linkage = w.pick("static ", "static ", "", "static inline ")
    signature = ", ".join(f"{parameter.type} {parameter.name}" for parameter in parameters)
    body = function.declarations + body
    if w.chance(0.15):
        w.file_lines += [f"#define {name}_AS(name) {linkage}{result} name({signature}) "
                         f"{{ {' '.join(body)} }}", f"{name}_AS({name})"]
    else:
        w.file_lines += [f"{linkage}{result} {name}({signature}) {{",
                         *("  " + line for line in body), "}"]
    return Callee(name, result, [parameter.type for parameter in parameters],
                  [(resource, written) for resource, written in w.effects[start:]
                   if not (isinstance(resource, Variable) and resource.automatic)])


def call(w, c, result):
    known = [callee for callee in w.callees if callee.result == result
             and all(c.allows(*effect) for effect in callee.effects)]
    if known:
        callee = w.pick(*known)
        w.effects += callee.effects
    elif len(w.callees) < MOST_CALLEES and w.function.result is None:
        callee = define(w, c, result)
        w.callees.append(callee)
    else:
        return None
    name, *arguments = w.apart(c, lambda c: w.make("callee", c, callee.name),
                               *map(w.of, callee.parameters))
    return Expr(f"{name:postfix}({listed(arguments)})")


@form("callee", 8, leaf=True)
def direct(w, c, name):
    return Expr(name)


@form("callee", 2, leaf=True)
def decorated(w, c, name):
    return Expr(w.pick("(*{})", "(&{})", "({})", "SAME({})").format(name))


@form("callee")
def chosen(w, c, name):
    if w.chance(0.5):
        return Expr(f"{w.effect(c)}, {name}", "comma")
    return Expr(f"{w.integer(c):or} ? {name} : &{name}", "choice")


@form("callee")
def from_table(w, c, name):
    table = w.file_name("table")
    w.file_lines.append(f"static __typeof__({name}) *{w.pick('const ', 'volatile ', '')}{table}[4] "
                        f"= {{{', '.join([name] * 4)}}};")
    return Expr(f"{table}[{w.index(c)}]")
