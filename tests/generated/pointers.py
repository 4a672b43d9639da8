"""Pointers that stay valid, and structs that hold them."""

import calls
import macros
import places
from syntax import BOX, CELLS, INT, NODE, Expr, listed
from writer import form


@form("pointer", 3, leaf=True)
def address(w, c, type):
    return w.lasting_object(type)


@form("pointer", 6, leaf=True)
def loaded(w, c, type):
    return places.load(w, c, type)


@form("pointer", 6)
def carried(w, c, type):
    return w.make("carrier", c.but(depth=c.depth + 1), type, w.of(type), False)


@form("pointer", 2)
def assigned(w, c, type):
    left, right = places.update(w, c, type, w.of(type))
    return Expr(f"{left:unary} = {right:assign}", "assign")


@form("pointer", 1.5)
def chosen(w, c, type):
    if w.chance(0.3):
        return Expr(f"{w.value(c, type):add} + 0 ?: {w.value(c, type):choice}", "choice")
    return Expr(f"{w.integer(c):or} ? {w.value(c, type)} : {w.value(c, type):choice}", "choice")


@form("pointer", 1.5)
def returned(w, c, type):
    return calls.call(w, c, type)


@form("pointer")
def in_macro(w, c, type):
    return macros.wrapped(w, c, w.of(type))


@form("pointer")
def member(w, c, type):
    if type == CELLS:
        return Expr(f"{w.value(c, NODE):postfix}->items")
    if type == NODE:
        name = w.pick("items", "next", "data")
        return Expr(f"OWNER((&{w.value(c, NODE):postfix}->{name}), {name})")
    return None


@form("pointer", 1.5)
def out_of_box(w, c, type):
    if type not in places.BOX_MEMBERS:
        return None
    return Expr(f"{w.value(c, BOX):postfix}.{places.BOX_MEMBERS[type]}")


@form("pointer", 0.5)
def through_integer(w, c, type):
    pointer = w.value(c, type)
    return Expr(w.pick(f"({type})(uintptr_t){pointer:unary}",
                       f"({type})(((uintptr_t){pointer:unary} | 1) & ~(uintptr_t)1)"), "unary")


@form("pointer", 0.7)
def exchanged(w, c, type):
    if type != NODE or not w.use(c, "peer", write=True):
        return None
    node, other = w.apart(c.keeping("peer"), w.of(NODE), w.of(NODE))
    if w.chance(0.5):
        return Expr(f"atomic_exchange((&{node:postfix}->peer), {other:macro})")
    seen, at = w.name("t"), w.name("t")
    return Expr(f"({{ struct node *{at} = {node:assign}, *{seen} = {other:assign}; "
                f"atomic_compare_exchange_strong(&{at}->peer, &{seen}, {at}); {seen}; }})")


@form("pointer")
def from_libc(w, c, type):
    if type == NODE or not w.use(c, type, write=True):
        return None
    to, source = w.apart(c, w.of(type), lambda c: places.whole(w, c, type))
    return Expr(f"({type})memmove({to:assign}, {source:assign}, 4 * sizeof({type[:-1]}))", "unary")


@form("box", 3, leaf=True)
def box_variable(w, c):
    return Expr(w.variable(c, BOX).name)


@form("box", 3)
def box_literal(w, c):
    members = w.apart(c, w.of(CELLS), w.of(INT), w.of(NODE))
    if w.chance(0.5):
        return Expr(f"(struct box){{{listed(members)}}}")
    return Expr("(struct box){{.node = {2:assign}, .cells = {0:assign}, {1:assign}}}"
                .format(*members))


@form("box", 2)
def box_returned(w, c):
    if w.chance(0.3):
        return Expr(f"far_box({w.value(c, BOX):assign})")
    return calls.call(w, c, BOX)


@form("box", 2)
def box_assigned(w, c):
    left, right = places.update(w, c, BOX, w.of(BOX))
    return Expr(f"{left:unary} = {right:assign}", "assign")


@form("box", 2)
def box_carried(w, c):
    box = w.value(c, BOX)
    kind = w.pick("choice", "comma", "block", "macro")
    if kind == "choice":
        return Expr(f"{w.integer(c):or} ? {box} : {w.value(c, BOX):choice}", "choice")
    if kind == "comma":
        return Expr(f"{w.effect(c)}, {box:assign}", "comma")
    if kind == "block":
        name = w.name("t")
        return Expr(f"({{ struct box {name} = {box:assign}; {name}; }})")
    return Expr(f"TWICE({box:macro})")
