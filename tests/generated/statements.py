"""Statements. Each is a list of lines, and a full expression never leaves its line."""

import macros
import places
from effects import OUTPUT, Variable
from syntax import BOX, CELLS, INT, NODE, SHORTS, Expr, listed, pointee
from writer import form

EXPRESSION_DEPTH = 3


def operands(c):
    """The context of a statement's own expressions."""
    return c if c.inline else c.but(depth=min(c.depth + 2, EXPRESSION_DEPTH))


def indented(lines):
    return ["  " + line for line in lines]


def body(w, c):
    return indented(w.statement(c) + (w.statement(c) if w.chance(0.25) else []))


def under(w, c, head):
    lines = w.statement(c)
    if len(lines) == 1 and w.chance(0.5):
        return [head, *indented(lines)]
    return [head + " {", *indented(lines), "}"]


def labelled(c, labels, lines):
    """Labels in text that a macro may repeat have to be local."""
    return [f"{{ __label__ {', '.join(labels)};" if c.inline else "{", *indented(lines), "}"]


def observed(w, c, expression):
    return f"{'note' if w.use(c, OUTPUT, write=True) else 'tick'}({expression:assign});"


@form("statement", 8, leaf=True)
def observation(w, c):
    return [observed(w, c, w.integer(operands(c)))]


@form("statement", 8, leaf=True)
def expression(w, c):
    return [f"{w.effect(operands(c))};"]


@form("statement", 2)
def branch(w, c):
    lines = [f"if ({w.integer(operands(c))}) {{", *body(w, c)]
    return lines + (["} else {", *body(w, c), "}"] if w.chance(0.4) else ["}"])


@form("statement", 3)
def loop(w, c):
    i = w.name("i")
    inside = c.declaring(Variable(i, INT, constant=True)).but(in_loop=True)
    kind = w.pick("for", "for", "for", "macro", "while", "do")
    if kind == "macro":
        return under(w, inside, f"EACH({i}, {w.index(c):macro})")
    if kind == "for":
        test = f" && {w.integer(inside):bitor}" if w.chance(0.3) else ""
        step = f"{w.effect(inside)}, " if w.chance(0.3) else ""
        return under(w, inside, f"for (int {i} = {w.pick(Expr(0), w.index(c)):assign}; "
                                f"{i} < 4{test}; {step}{i}++)")
    if kind == "while":
        lines = under(w, inside, f"while ({i}-- > 0)")
        return [f"{{ int {i} = {w.index(operands(c)):add} + 1;", *indented(lines), "}"]
    return [f"{{ int {i} = 0; do {{", *body(w, inside),
            f"}} while ({w.integer(inside)}, ++{i} < 3); }}"]


@form("statement", 1.5)
def walk(w, c):
    """A cursor steps through an array or along links."""
    t, i = w.name("t"), w.name("i")
    qualifier = w.pick("", "", "volatile ")
    if w.chance(0.5):
        type = w.pick(CELLS, SHORTS)
        if not w.use(c, type):
            return None
        start = w.value(c, type)
        return [f"for ({type}{qualifier}{t} = {start:assign}, *{i} = {t} + 4; {t} < {i};) "
                + observed(w, c, Expr(f"*{t}++"))]
    link = w.pick("next", "back", "peer")
    if not w.use(c, link, "value"):
        return None
    step = f"atomic_load(&{t}->peer)" if link == "peer" and w.chance(0.5) else f"{t}->{link}"
    return [f"{{ int {i} = 3; for (struct node *{qualifier}{t} = {w.value(c, NODE):assign}; {i}--; "
            f"{t} = {step}) {observed(w, c, Expr(f'{t}->value'))} }}"]


@form("statement", 1, leaf=True)
def leave(w, c):
    exits = ["break;", "continue;"] * c.in_loop
    if w.function.result and not c.inline:
        exits.append(f"return {w.value(c, w.function.result)};")
    return [f"{{ if ({w.integer(c)}) {w.pick(*exits)} }}"] if exits else None


@form("statement", 3)
def declaration(w, c):
    variable = Variable(w.name("x"), w.pick(INT, CELLS, CELLS, NODE, BOX))
    initial = w.value(operands(c), variable.type)
    qualifier = w.pick("", "", "volatile ", "" if variable.type == BOX else "_Atomic ")
    text = f"{variable.type} {qualifier}{variable.name} = {initial:assign}"
    if variable.type == BOX and w.chance(0.5):
        members = w.apart(c, w.of(CELLS), w.integer, w.of(NODE))
        text = f"struct box {variable.name} = {{{listed(members)}}}"
    if w.chance(0.2):
        once = w.name("t")
        return [f"{{ int {once} = 1; for ({text}; {once}--;) {{",
                *body(w, c.declaring(variable).but(in_loop=True)), "} }"]
    return [f"{{ {text};", *body(w, c.declaring(variable)), "}"]


@form("statement", 2)
def short_lived_object(w, c):
    type, lines, name = w.pick(CELLS, CELLS, SHORTS, NODE), [], w.name("t")
    storage = w.pick("automatic", "variable length", "literal", "member", "heap")
    address = w.new_object(type, storage, lines)
    cleanup = ""
    if storage == "heap":
        handler = w.helper("drop", f"void @({type}*p) {{ tick(*p != NULL); free(*p); }}")
        cleanup = f" __attribute__((cleanup({handler})))"
    lines.append(f"{type}{name}{cleanup} = {address};")
    return ["{", *indented(lines), *body(w, c.declaring(Variable(name, type, borrowed=True))), "}"]


@form("statement")
def variable_length(w, c):
    name, rows = w.name("t"), w.name("t")
    lines = [f"{{ int {name}[{w.index(operands(c)):add} + tick(4)];",
             f"  memset({name}, 0, sizeof {name});"]
    if w.chance(0.5):
        # The size in a pointer's type is not checked, so no error goes there.
        width = w.index(c.hiding(*w.function.victims))
        lines += [f"  int (*{rows})[({width:bitand} & 1) + tick(1)] = (void *){name};",
                  f"  {rows}[1][0] = sizeof *{rows};"]
    return [*lines, *body(w, c.declaring(Variable(name, CELLS, borrowed=True))), "}"]


@form("statement", 1.5)
def switch(w, c):
    head = f"switch ({w.index(operands(c))}) {{"
    if w.chance(0.5):
        return [head, "case 0:", *body(w, c), "case 1 ... 2:", *body(w, c), "  break;",
                "default:", *body(w, c), "}"]
    i = w.name("i")
    inside = c.declaring(Variable(i, INT, constant=True)).but(in_loop=True)
    return [f"{{ int {i} = 0; {head}", f"case 0: for (; {i} < 3; {i}++) {{", *body(w, inside),
            "default:", *body(w, inside), "} } }"]


@form("statement", 1.5)
def jump_into_loop(w, c):
    i, label = w.name("i"), w.name("in")
    inside = c.declaring(Variable(i, INT, constant=True)).but(in_loop=True)
    return labelled(c, [label], [
        f"int {i} = {w.pick(0, 1, 3)};", f"if ({w.integer(c)}) goto {label};",
        f"for ({i} = 0; {i} < 4; {i}++) {{", *body(w, inside), f"{label}:", *body(w, inside), "}"])


@form("statement")
def jump_into_block(w, c):
    """The block is left and entered again, or entered past the declaration of its array."""
    type = w.pick(CELLS, SHORTS)
    name, again, label, out = w.name("t"), w.name("t"), w.name("in"), w.name("out")
    return labelled(c, [label, out], [
        f"int {again} = 1;", f"if ({w.integer(c)}) goto {label};",
        f"{{ {pointee(type)} {name}[4];", *body(w, c),
        f"{label}: memset({name}, 0, sizeof {name});",
        *body(w, c.declaring(Variable(name, type, borrowed=True))), f"  goto {out};", "}",
        f"{out}: if ({again}--) goto {label};"])


@form("statement")
def slow_path(w, c):
    i, slow, back, done = w.name("i"), w.name("slow"), w.name("back"), w.name("done")
    inside = c.declaring(Variable(i, INT, constant=True))
    return labelled(c, [slow, back, done], [
        f"int {i};", f"for ({i} = 0; {i} < 4; {i}++) {{", f"  if ({i} & 1) goto {slow};",
        f"{back}:", *body(w, inside.but(in_loop=True)), "}", f"goto {done};",
        f"{slow}:", *body(w, inside), f"  goto {back};", f"{done}:;"])


@form("statement", 0.5)
def computed_jump(w, c):
    """Clang refuses it in a function where a label may be in the scope of a VLA or a cleanup."""
    if c.inline or c.scope:
        return None
    first, second = w.name("to"), w.name("to")
    return ["{", f"  goto *(void *[]){{&&{first}, &&{second}}}[{w.integer(c):bitand} & 1];",
            f"{first}:", *body(w, c), f"{second}:;", "}"]


@form("statement", 2)
def in_macro(w, c):
    text = " ".join(line.strip() for line in w.statement(c.but(inline=True, in_loop=False,
                                                               depth=c.depth + 1)))
    if w.chance(0.3):
        return [macros.defined(w, f"do {{ {text} }} while (0)") + ";"]
    return [f"{w.pick('BLOCK', 'BOTH')}({text});"]


@form("statement", 0.5, leaf=True)
def line_number(w, c):
    if not w.use(c, OUTPUT, write=True):
        return None
    return [f"note_place({w.pick('__LINE__', '__builtin_LINE()')});"]


@form("statement")
def swap(w, c):
    type, name = w.pick(CELLS, NODE, BOX), w.name("t")
    saved = places.load(w, c, type)
    left, = places.update(w, c, type)
    return [f"{{ {type} {name} = {saved:assign}; {left:unary} = {name}; }}"]


def long_jump(w, c, before_jump):
    """`before_jump(c)` makes the last lines of the part that is left by longjmp."""
    buffer = w.file_name("jump")
    w.file_lines.append(f"static jmp_buf {buffer};")
    jump = f"longjmp({buffer}, 1);"
    if w.chance(0.6):
        name = w.helper("fail", f"void @(void) {{ int local[2] = {{0}}; far_pass(local); {jump} }}")
        jump = f"{name}();"
    frozen = c.but(after_setjmp=True)
    attempt = [*body(w, frozen), *indented([*before_jump(frozen), jump])]
    if w.chance(0.5):
        return [f"if (setjmp({buffer})) {{", *body(w, c), "} else {", *attempt, "}"]
    return [f"if (!setjmp({buffer})) {{", *attempt, "}"]
