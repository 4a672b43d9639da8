"""Integers, indices, and expressions that are evaluated for their effects."""

import calls
import macros
import places
from effects import OUTPUT
from syntax import BOX, CELLS, INT, NODE, ROWS, SHORTS, Expr
from writer import form

# None of them lets values grow from one evaluation to the next.
BINARY = [("({0:add} + {1:mul}) % 1000", "mul"), ("({0:add} - {1:mul}) / 2", "mul"),
          ("{0:mul} % 50 * ({1:mul} % 20)", "mul"), ("{0:mul} / ({1:bitor} | 1)", "mul"),
          ("{0:xor} ^ {1:bitand}", "xor"), ("{0:shift} >> ({1:bitand} & 3)", "shift"),
          ("{0:less} < {1:shift}", "less"), ("{0:add} - {1:mul} < 0", "less"),
          ("{0:less} >= - {1:unary}", "less"), ("{0:equal}=={1:less}", "equal"),
          ("MAX({0:macro}, {1:macro})", "postfix"), ("MIN({0:macro}, {1:macro})", "postfix")]


@form("integer", 2, leaf=True)
def constant(w, c):
    return w.initial(INT, static=True)


@form("integer", 3, leaf=True)
def variable(w, c):
    return Expr(w.variable(c, INT).name)


@form("integer", 14, leaf=True)
def loaded(w, c):
    return places.load(w, c.but(depth=c.depth + 1), INT)


@form("integer", 7)
def binary(w, c):
    template, level = w.pick(*BINARY)
    return Expr(template.format(*w.apart(c, w.integer, w.integer)), level)


@form("integer", 2)
def sequenced(w, c):
    template, level = w.pick(("{0:and} && {1:bitor}", "and"), ("{0:or} || {1:and}", "or"),
                             ("{0:add} + 0 ?: {1:choice}", "choice"),
                             ("1 ? {0} : {1:choice}", "choice"), ("0 ? {0} : {1:choice}", "choice"))
    return Expr(template.format(w.integer(c), w.integer(c)), level)


@form("integer", 2)
def conditional(w, c):
    return Expr(f"{w.integer(c):or} ? {w.integer(c)} : {w.integer(c):choice}", "choice")


@form("integer")
def comma(w, c):
    return Expr(f"{w.effect(c)}, {w.integer(c):assign}", "comma")


@form("effect", 5, leaf=True)
@form("integer", 3)
def assigned(w, c):
    left, right = places.update(w, c, INT, w.integer)
    operation = w.pick("= {0:assign}", "= {0:assign}", "^= {0:assign}", "+= {0:mul} % 8",
                       "-= {0:bitand} & 7", "/= {0:bitor} | 1", "%= {0:bitor} | 1")
    return Expr(f"{left:unary} {operation.format(right)}", "assign")


@form("effect", 2, leaf=True)
@form("integer", 2, leaf=True)
def stepped(w, c):
    """Compilers disagree on whether the old value of an unsigned bit-field promotes to int."""
    operand, = places.update(w, c, INT)
    return Expr(w.pick("++{0:unary}", "--{0:unary}", "(int){0:postfix}++", "(int){0:postfix}--")
                .format(operand), "unary")


@form("effect", 2, leaf=True)
@form("integer", 2)
def ticked(w, c):
    return Expr(f"tick({w.integer(c):assign})")


@form("integer", 2)
def returned(w, c):
    return calls.call(w, c, INT)


@form("integer", 2)
def read_by_callee(w, c, victim=None):
    type = victim.type if victim else w.pick(CELLS, CELLS, SHORTS, NODE)
    if not w.use(c, "value" if type == NODE else type):
        return None
    if type == NODE:
        name = w.helper("value", "int @(const struct node *n) { return n->value; }")
    elif type == CELLS and w.chance(0.4):
        name = "far_sum"
    else:
        name = w.helper("sum", f"int @(const {type}p) {{ int sum = 0; "
                               "for (int i = 0; i < 4; i++) sum ^= p[i]; return sum; }")
    callee, pointer = w.apart(c, lambda c: w.make("callee", c, name),
                              lambda c: places.whole(w, c, type, elsewhere=True, victim=victim))
    return Expr(f"{callee:postfix}({pointer:assign})")


@form("integer", 4)
def in_macro(w, c):
    return macros.wrapped(w, c, w.integer)


@form("integer", 2)
def block(w, c):
    body = " ".join(w.statement(c.but(inline=True, in_loop=False)))
    return Expr(f"({{ {body} {w.integer(c):add} + 0; }})")


@form("integer")
def compared_pointers(w, c):
    type = w.pick(CELLS, NODE)
    if w.chance(0.4):
        return Expr(f"{w.value(c, type):equal} != NULL", "equal")
    left, right = w.apart(c, w.of(type), w.of(type))
    return Expr(f"{left:equal} == {right:less}", "equal")


@form("integer")
def out_of_struct(w, c):
    if w.chance(0.5) or not w.use(c, *places.WHOLE_NODE):
        return Expr(f"{w.value(c, BOX):postfix}.count")
    copy = w.helper("copy", "struct node @(struct node n) { return n; }")
    node, index = w.apart(c.keeping(*places.WHOLE_NODE), lambda c: places.whole(w, c, NODE),
                          w.index)
    return Expr(f"{copy}(*{node:unary}).{w.pick('level', f'items[{index}]')}")


@form("integer")
def literal(w, c):
    first, second, index = w.apart(c, w.integer, w.integer, w.index)
    return Expr(w.pick(f"(int[4]){{{first:assign}, [3] = {second:assign}}}[{index}]",
                       f"(struct key){{{first:assign}}}.id",
                       f"(struct {{ unsigned low : 4; }}){{{first:assign}}}.low"))


@form("integer", 1.5)
def unevaluated(w, c):
    operand = w.integer(c.but(depth=min(c.depth, 1)))
    return Expr(w.pick(
        f"(int)sizeof({operand:add} + 0)", f"(int)(COUNT(1, {operand:assign}))",
        f"_Generic({operand:add} + 0, int: 1, unsigned: 2, default: 3)",
        f"(__typeof__({operand:add} + 0))-1", "(int)COUNT(4, 5, 6)"), "mul")


@form("integer", 0.7)
def run_time_size(w, c):
    index = w.index(c)
    return Expr(w.pick(f"(int)sizeof(short[{index:add} + tick(1)])",
                       f"(int)offsetof(struct node, items[({index})])"), "unary")


@form("integer", 3)
def from_libc(w, c):
    kind = w.pick("text", "text", "compare", "format", "overflow")
    if kind == "text":
        text = f'"{w.pick("-127", "3142", "0a-9")}" + {w.index(c):mul}'
        return Expr(w.pick(f"atoi({text})", f"(int)strlen({text})", f"*strchr({text}, 0)",
                           f"(int)strtol({text}, NULL, 10)"), "unary")
    if kind == "compare":
        if not w.use(c, CELLS):
            return None
        left, right = w.apart(c.keeping(CELLS), *[lambda c: places.whole(w, c, CELLS)] * 2)
        return Expr(f"!memcmp({left:assign}, {right:assign}, 4 * sizeof(int))", "unary")
    left, right = w.apart(c, w.integer, w.integer)
    if kind == "format":
        return Expr(f'snprintf((char[8]){{0}}, 8, "%d%s%d", {left:assign}, "-", {right:assign})')
    name = w.helper("add", "_Bool @(size_t a, size_t b, size_t *sum) { "
                           "return __builtin_add_overflow(a, b, sum); }")
    return Expr(f"{name}({left:assign}, {right:assign}, &(size_t){{0}})")


@form("index", 4, leaf=True)
def constant_index(w, c):
    counters = [variable.name for variable in c.scope if variable.constant and variable.type == INT]
    return Expr(w.pick(0, 0, 1, 2, 3, *counters * 4))


@form("index", 6)
def reduced(w, c):
    template, level = w.pick(("{0:bitand} & 3", "bitand"), ("{0:bitand} & 3", "bitand"),
                             ("(unsigned){0:unary} % 4", "mul"), ("abs({0:assign}) % 4", "mul"),
                             ("!{0:unary}", "unary"), ("({0:less} > -1) * 3", "mul"),
                             ("{0:or} ? 3 : 0", "choice"))
    return Expr(template.format(w.integer(c.but(depth=c.depth + 1))), level)


@form("index", 0.7)
def bit_field_index(w, c):
    if not w.use(c, "bits"):
        return None
    return Expr(f"{places.whole(w, c.keeping('bits'), NODE):postfix}->slot")


@form("index", 2)
def promoted_bit_field(w, c):
    """The sign shows whether a bit-field that waits for a call still promotes to int."""
    def field(c):
        if not w.use(c, "bits"):
            return Expr("1")
        return Expr(f"{places.whole(w, c.keeping('bits'), NODE):postfix}->level")

    bits, other = w.apart(c, field, lambda c: ticked(w, c))
    return Expr(f"({bits:add} - ({other:mul} % 8 + 8) < 0) * 3", "mul")


@form("effect", 4, leaf=True)
def pointer_assigned(w, c):
    type = w.pick(CELLS, CELLS, NODE, NODE, SHORTS, ROWS, BOX)
    left, right = places.update(w, c, type, w.of(type))
    return Expr(f"{left:unary} = {right:assign}", "assign")


@form("effect")
def node_copied(w, c):
    if not w.use(c, *places.WHOLE_NODE, write=True):
        return None
    to, source = w.apart(c.keeping(*places.WHOLE_NODE), *[lambda c: places.whole(w, c, NODE)] * 2)
    if w.chance(0.3):
        return Expr(f"memmove({to:assign}, {source:assign}, sizeof(struct node))")
    return Expr(f"*{to:unary} = *{source:unary}", "assign")


@form("effect")
def filled(w, c):
    if not w.use(c, CELLS, write=True):
        return None
    pointer = places.whole(w, c, CELLS)
    if w.chance(0.6):
        return Expr(f"memset({pointer:assign}, {w.pick(0, 255)}, 4 * sizeof(int))")
    order = w.helper("order", "int @(const void *a, const void *b) { "
                              "return *(const int *)a - *(const int *)b; }")
    return Expr(f"qsort({pointer:assign}, 4, sizeof(int), {order})")


@form("effect", 2)
def printed(w, c):
    if not w.use(c, OUTPUT, write=True):
        return None
    left, right = w.apart(c, w.integer, w.integer)
    return Expr(f'printf("%d %d\\n", {left:assign}, {right:assign})')
