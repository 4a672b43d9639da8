"""Forms that yield the very pointer that they are given, and keep no copy that is read later.

`inner(c)` makes that pointer. It is evaluated at most once, and never inside a block if `fleeting`
says that it may be a compound literal.
"""

import macros
from syntax import CELLS, NODE, Expr
from writer import form


def carried(w, c, type, inner, fleeting=False):
    if c.depth <= 0 or w.chance(0.45):
        return inner(c)
    return w.make("carrier", c, type, lambda c: carried(w, c, type, inner, fleeting), fleeting)


def temporary(w, type, qualifier):
    name = w.name("t")
    w.function.declarations.append(f"{type}{qualifier}{name};")
    return name


@form("carrier", 2)
def comma(w, c, type, inner, fleeting):
    return Expr(f"{w.effect(c)}, {inner(c):assign}", "comma")


@form("carrier", 3)
def conditional(w, c, type, inner, fleeting):
    if w.chance(0.5):
        return Expr(f"{w.integer(c):or} ? {inner(c)} : {inner(c):choice}", "choice")
    other = w.pick(Expr("NULL"), Expr(0), w.value(c.but(depth=1), type))
    if w.chance(0.5):
        return Expr(f"{w.pick(1, 'sizeof(int) > 1')} ? {inner(c)} : {other:choice}", "choice")
    return Expr(f"{w.pick(0, '!sizeof(int)')} ? {other} : {inner(c):choice}", "choice")


@form("carrier")
def omitted_operand(w, c, type, inner, fleeting):
    return Expr(f"({type})0 ?: {inner(c):choice}", "choice")


@form("carrier", 2)
def cast(w, c, type, inner, fleeting):
    through = w.pick("(void *)", "(char *)", "(const void *)", "(volatile char *)")
    return Expr(f"({type}){through}{inner(c):unary}", "unary")


@form("carrier", 2)
def arithmetic(w, c, type, inner, fleeting):
    if w.chance(0.3):
        return Expr(f"&*{inner(c):unary}", "unary")
    if w.chance(0.3):
        return Expr(f"&({inner(c):add} + 1)[-1]", "unary")
    pointer, number = w.apart(c, inner, w.integer)
    return Expr(w.pick(f"{pointer:add} + ({number:bitand} & 0)",
                       f"({number:less} > 1000000) + {pointer:mul}"), "add")


@form("carrier", 3)
def assigned(w, c, type, inner, fleeting):
    if c.after_setjmp:
        return None
    t = temporary(w, type, w.pick("", "", "volatile "))
    pointer = inner(c)
    if w.chance(0.3):
        return Expr(f"{t} = {pointer:assign}", "assign")
    step = w.pick(t, f"{t}++", f"++{t} - 1", f"{t}++, --{t}", f"({t} += 1) - 1", f"*&{t}",
                  f"{t}++, {t}-- - 1")
    return Expr(f"{t} = {pointer:assign}, {step}", "comma")


@form("carrier", 1.5)
def atomic(w, c, type, inner, fleeting):
    if c.after_setjmp or fleeting:
        return None
    t = temporary(w, type, "_Atomic ")
    pointer = inner(c)
    store = w.pick(f"{t} = {pointer:assign}", f"atomic_store(&{t}, {pointer:macro})",
                   f"__atomic_store_n(({type}*)&{t}, {pointer:assign}, __ATOMIC_RELAXED)")
    load = w.pick(f"{t} + 0", f"atomic_load(&{t})",
                  f"atomic_load_explicit(&{t}, memory_order_acquire)")
    return Expr(f"{store}, {load}", "comma")


@form("carrier", 3)
def literal(w, c, type, inner, fleeting):
    pointer, number = w.apart(c, inner, w.integer if w.chance(0.5) else lambda c: Expr(1))
    return Expr(w.pick(
        f"({type}){{{pointer:assign}}}",
        f"({type}[]){{0, {pointer:assign}}}[1]",
        f"(struct {{ int n; {type}p; }}){{{number:assign}, {pointer:assign}}}.p",
        f"(struct {{ {type}p[2]; int n; }}){{.n = {number:assign}, .p[1] = {pointer:assign}}}.p[1]",
        f"(&(union {{ long n; {type}p; }}){{.p = {pointer:assign}}})->p"))


@form("carrier", 3)
def block(w, c, type, inner, fleeting):
    if fleeting:
        return None
    t, u = w.name("t"), w.name("u")
    pointer = inner(c)
    # No error may be armed or met between taking the pointer and using it.
    between = " ".join(w.statement(c.but(inline=True, in_loop=False, depth=min(c.depth, 1))
                                   .hiding(*w.function.victims))) if w.chance(0.3) else ""
    return Expr(w.pick(
        f"({{ {type}{t} = {pointer:assign}; {between} {t}; }})",
        f"({{ __auto_type {t} = {pointer:add} + 0; {between} {t}; }})",
        f"({{ typedef {type}{u}; {u} const {t} = {pointer:assign}; {between} {t} + 0; }})",
        f"({{ struct {u} {{ char n; {type}p; }} {t} = {{1, {pointer:assign}}}, {u} = {t}; "
        f"{between} {u}; }}).p",
        f"({{ {type}{t} = {pointer:assign}; {type}{u}; memcpy(&{u}, &{t}, sizeof {t}); "
        f"{between} {u}; }})"))


@form("carrier", 4)
def call(w, c, type, inner, fleeting):
    if w.chance(0.25):
        return Expr(f"({type})far_pass({inner(c):assign})", "unary")
    name = w.helper("pass", f"{type}@(int n, {type}p) {{ tick(n); return p; }}")
    callee, number, pointer = w.apart(c, lambda c: w.make("callee", c, name), w.integer, inner)
    return Expr(f"{callee:postfix}({number:assign}, {pointer:assign})")


@form("carrier")
def variable_arguments(w, c, type, inner, fleeting):
    name = w.helper("last", f"{type}@(int n, ...) {{ va_list list; va_start(list, n); "
                            f"tick(va_arg(list, int)); {type}p = va_arg(list, {type}); "
                            "va_end(list); return p; }")
    number, pointer = w.apart(c, w.integer, inner)
    return Expr(f"{name}(2, {number:assign}, {pointer:assign})")


@form("carrier", 3)
def by_value(w, c, type, inner, fleeting):
    if type in (CELLS, NODE) and w.chance(0.5):
        member = "cells" if type == CELLS else "node"
        name = w.pick("far_box", "") or w.helper("copy", "struct box @(struct box b) { "
                                                         "struct box c; c = b; return c; }")
        return Expr(f"{name}((struct box){{.{member} = {inner(c):assign}}}).{member}")
    holder, contents = w.pick(("union either", "p"), ("struct sealed", "{{1}, {2}}, p"))
    wrap = w.helper("wrap", f"{holder} @(void *p) {{ return ({holder}){{{contents}}}; }}")
    if w.chance(0.5):
        wrap = w.helper("rewrap", f"{holder} @(void *p) {{ return {wrap}(p); }}")
    if w.chance(0.5):
        return Expr(f"({type}){wrap}({inner(c):assign}).pointer", "unary")
    unwrap = w.helper("unwrap", f"{type}@({holder} h) {{ return h.pointer; }}")
    return Expr(f"{unwrap}({wrap}({inner(c):assign}))")


@form("carrier", 0.5)
def tail_calls(w, c, type, inner, fleeting):
    step = w.pick("return @(p, n - 1);", "MUSTTAIL return @(p, n - 1);",
                  "return far_bounce(p, n - 1, @);",
                  "static void *(*volatile next)(void *, int) = @; return next(p, n - 1);",
                  "static void (*volatile next)(void) = (void (*)(void))@; "
                  "return ((void *(*)(void *, int))next)(p, n - 1);")
    name = w.helper("spin", f"void *@(void *p, int n) {{ if (n == 0) return p; {step} }}")
    return Expr(f"({type}){name}({inner(c):assign}, tail_depth)", "unary")


@form("carrier")
def selection(w, c, type, inner, fleeting):
    unused = w.value(c.but(depth=1), type)
    return Expr(w.pick("_Generic({0:assign}, long: 0, default: {1:assign})",
                       "__builtin_choose_expr(0, {0:assign}, {1:assign})")
                .format(unused, inner(c)))


@form("carrier", 4)
def macro(w, c, type, inner, fleeting):
    return macros.wrapped(w, c, inner, blocks=not fleeting, repeats=False)
