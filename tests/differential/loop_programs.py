"""Writes loop programs over two blocks, `a` and `b`.

A program is a function of its seed and number alone. It comes in two spellings with the same
lines: one for the oracle, whose accesses record themselves, and one as a person would write it.
Accesses that C leaves unordered share a line, so the first line to fail is well defined.
"""

import random

PRELUDE = """\
#include <stdlib.h>
#define CONTENT(i) ((((unsigned long)(i) * 2654435761u) >> 13) & 7)
#define MIN(x, y) ((x) < (y) ? (x) : (y))
#define MAX(x, y) ((x) > (y) ? (x) : (y))
"""
BLOCKS = "ab"
COUNTERS = ["int"] * 4 + ["unsigned", "size_t"] * 2 + ["unsigned char", "short", "long"]
ROWS = 48


class Program:
    """The text of one program.

    `name` prefixes its globals. `layout` gives (first index, length) for each block; without one
    the text is the oracle's. Only a program with `fixed_size` has the layout in its text.
    """

    def __init__(self, seed, number, name, layout=None):
        self.random = random.Random(f"{seed}/{number}")
        self.name = name
        self.layout = layout
        self.element = self.pick("unsigned char", "short", "int", "int", "long")
        self.storage = self.pick(*["heap"] * 9, "local", "member", "static")
        self.fixed_size = self.storage != "heap"
        self.indirect = not self.fixed_size and self.chance(0.35)
        self.has_rows = not self.fixed_size and self.chance(0.15)
        self.has_vla = not self.fixed_size and self.chance(0.1)
        self.values = {"n": self.pick(1, 2, 3, 5, 8, 9, 13, 16), "m": self.between(1, 9),
                       "k": self.between(-2, 4)}
        self.counters = []
        self.walkers = []
        self.helpers = {}
        self.body = []
        self.depth = 1
        self.serial = 0
        for _ in range(self.pick(1, 1, 1, 2)):
            self.loop(self.pick(1, 1, 2, 2, 3))
        if self.chance(0.15):
            self.access_statement()
        self.lines = list(self.helpers.values()) + self.function() + self.entry()

    def pick(self, *choices):
        return self.random.choice(choices)

    def between(self, low, high):
        return self.random.randint(low, high)

    def chance(self, probability):
        return self.random.random() < probability

    def emit(self, text):
        self.body.append("  " * self.depth + text)

    def fresh(self, stem):
        self.serial += 1
        return f"{stem}{self.serial}"

    def helper(self, stem, text):
        name = f"{self.name}_{stem}"
        self.helpers[name] = "static " + text.replace("$", name)
        return name

    def counter(self):
        return self.pick(*self.counters, *self.counters[-1:]) if self.counters else "k"

    def size(self):
        if self.indirect and self.chance(0.7):
            return self.pick("s->len", "s->len", "s->size", f"{self.name}_len")
        return self.pick("n", "n", "m", str(self.between(2, 12)))

    def bound(self):
        size, outer = self.size(), self.counter()
        if self.counters and self.chance(0.4):
            return self.pick(outer, f"{outer} + 1", f"{size} - {outer}",
                             f"MIN({outer} + 3, {size})")
        return self.pick(*[size] * 8, f"{size} - 1", f"{size} + k", f"{size} / 2", f"2 * {size}",
                         f"MIN({size}, m)", f"MAX({size}, m)", f"{size} * m", f"({size} & ~3)")

    def start(self):
        if self.counters and self.chance(0.3):
            outer = self.counter()
            return self.pick(outer, f"{outer} + 1", f"MAX({outer} - 2, 0)")
        return self.pick("0", "0", "0", "0", "1", "2", "k")

    def index(self):
        i, j, size, c = self.counter(), self.counter(), self.size(), self.between(1, 4)
        affine = [i, i, i, f"{i} + {c}", f"{i} - {c}", f"{i} + k", f"{c} * {i} + 1", f"{i} + {j}",
                  f"{i} - {j}", f"{size} - 1 - {i}", f"{self.pick(*self.counters, i)} * n + {j}",
                  f"{i} * {c + 3} + {j}", f"{i} * k"]
        others = [f"{i} / {c + 1}", f"({i} + k) % {c + 2}", f"({i} + {j}) % n",
                  f"({i} - {c}) & {self.pick(3, 7, 12)}", f"{i} >> {self.pick(1, 2)}",
                  f"(unsigned){i} << {self.pick(1, 2)}", f"{i} ^ 1", f"{i} | {c}",
                  f"({i} - {c}) / 2", f"MIN({i} + {c}, {size})", f"MAX({i} - {c}, 0)",
                  f"(unsigned char)({i} + {self.pick(-2, 250)})", f"(signed char)({i} + 124)",
                  f"{i} + 4294967295u + {c}u", f"{i} - 1u", f"(int)({i} - {c}u)", "cursor",
                  f"{i} & 1 ? {i} : {size}", "k", self.at(self.pick(*BLOCKS), i)]
        return self.pick(*(affine if self.chance(0.7) else others))

    def base(self):
        if self.indirect and self.chance(0.6):
            return self.pick("s->buf", "s->buf", f"{self.name}_buf")
        return self.pick("a", "a", "b")

    def at(self, base, index):
        if not self.layout:
            return f"AT({self.element}, {base}, {index})"
        if self.fixed_size and base in tuple(BLOCKS):
            first = self.layout[BLOCKS.index(base)][0]
            return f"{self.array(base)}[{f'(long)({index}) + {-first}' if first else index}]"
        return f"{base}[{index}]"

    def through(self, pointer):
        return f"*{pointer}" if self.layout else self.at(pointer, 0)

    def array(self, block):
        return f"record.{block}" if self.storage == "member" else f"{block}_cells"

    def place(self):
        if self.walkers and self.chance(0.7):
            walker = self.pick(*self.walkers)
            return self.pick(self.through(walker), self.through(walker),
                             self.at(walker, self.pick(1, -1, "k", self.counter())))
        row, column = self.pick("0", *self.counters, *self.counters), self.counter()
        if self.has_rows and self.chance(0.6):
            row = row if self.layout else f"within({row}, {ROWS})"
            return self.at(f"rows[{row}]", self.index())
        if self.has_vla and self.chance(0.6):
            if self.layout:
                return f"grid[{row}][{column}]"
            return self.at("a", f"within({row}, {ROWS}) * width + within({column}, width)")
        return self.at(self.base(), self.index())

    def condition(self):
        i, j, c = self.counter(), self.counter(), self.between(0, 6)
        return self.pick(f"{i} > {c}", f"{i} == {c}", f"{i} != {c}", f"{i} + 1 < {self.size()}",
                         f"{i} % 2 == 0", f"{i} & 2", f"{i} + {j} >= {self.size()}", "k > 0",
                         f"{i} >= 2 && {j} < m", f"{i} < 1 || {j} > {c}", "sum & 4",
                         f"{self.place()} == {c}", f"{i} > {c} && {self.place()} > 2")

    def access_statement(self):
        place, other = self.place(), self.place()
        self.emit(self.pick(f"sum = sum * 3 + {place};", f"sum += {place};", f"{place} = sum & 7;",
                            f"{place} ^= 1;", f"{place} = ({other} + 1) & 7;",
                            f"sum += {self.condition()} ? {place} : 1;"))

    def neighbours(self):
        base, index = self.base(), self.index()
        for offset in self.random.sample(range(-2, 4), self.between(2, 4)):
            if self.chance(0.1):
                self.leave()
            self.emit(f"sum += {self.at(base, f'({index}) + {offset}')};")

    def call(self):
        kind, pointer = self.pick("get", "put", "total", "next"), f"{self.element} *p"
        if kind == "get":
            name = self.helper(kind, f"int $({pointer}, long i) {{ return {self.at('p', 'i')}; }}")
            self.emit(f"sum += {name}({self.base()}, {self.index()});")
        elif kind == "put":
            name = self.helper(kind, f"void $({pointer}) {{ {self.through('p')} = 5; }}")
            self.emit(f"{name}({self.base()} + ({self.counter()}));")
        elif kind == "total":
            name = self.helper(kind, f"int $({pointer}, int n) {{ int t = 0; "
                               f"for (int i = 0; i < n; i++) t += {self.at('p', 'i')}; "
                               "return t; }")
            self.emit(f"sum += {name}({self.base()}, {self.pick(self.counter(), self.size())});")
        else:
            name = self.helper(kind, "long $(long i) { return i + 1; }")
            self.emit(f"sum += {self.at(self.base(), f'{name}({self.counter()})')};")

    def leave(self):
        ways = ["break;", "continue;", "continue;"] if self.depth > 1 else []
        self.emit(f"if ({self.condition()}) {self.pick('return sum;', *ways)}")

    def change(self):
        changes = ["cursor++;", "cursor += 2;", "cursor--;", "m++;", "k--;", f"{self.counter()}++;"]
        changes += [f"{walker}++;" for walker in self.walkers]
        if self.indirect and self.chance(0.8):
            changes = ["*alias += 2;", "*alias -= 1;", "*slot = b;", "*slot += 1;", "s->len++;",
                       f"{self.name}_len++;", "*(unsigned char *)alias = 11;", "s->buf++;",
                       f"{self.name}_grow(s);"]
        if self.has_rows and self.chance(0.5):
            changes = [f"rows[{self.between(0, 3)}] = b + 5;"]
        self.emit(f"if ({self.condition()}) {self.pick(*changes)}")

    def branch(self):
        self.emit(f"if ({self.condition()})")
        self.indented(self.access_statement)
        if self.chance(0.4):
            self.emit("else")
            self.indented(self.access_statement)

    def indented(self, write):
        self.depth += 1
        write()
        self.depth -= 1

    def statement(self):
        changes = [self.change] * (4 if self.indirect else 1)
        self.pick(*[self.access_statement] * 5, self.neighbours, self.call, self.leave,
                  self.branch, self.branch, *changes)()

    def counted(self):
        """Returns a loop's declaration, test and step; likewise walk() and scan()."""
        i, kind = self.fresh("i"), self.pick(*COUNTERS)
        low, high, stride = self.start(), self.bound(), self.pick(2, 3, 4, "m")
        forms = [(low, f"{i} < {high}", f"{i}++")] * 7 + [
            (low, f"{i} <= {high}", f"++{i}"), (low, f"{i} != {high}", f"{i}++"),
            (low, f"{i} < {high}", f"{i} += {stride}"),
            (low, f"{i} + 2 <= {high}", f"{i} += 2"),
            (low, f"{i} != 2 * ({high})", f"{i} += 2"),
            (low, f"{i} < {high} && {i} < m", f"{i}++"),
            (f"{high} - 1", f"{i} >= {low}", f"{i}--"), (high, f"{i} > {low}", f"--{i}"),
            (high, f"{i} > {low}", f"{i} -= {stride}"), (high, f"{i}-- > 0", ""),
            (f"{high} - 1", f"{i} < {high}", f"{i}--"), (high, f"{i} != 0", f"{i} >>= 1"),
            ("1", f"{i} < {high}", f"{i} *= 2")]
        if kind in ("unsigned char", "unsigned", "size_t"):
            forms.append((f"({kind})-3", f"{i} != {high}", f"{i}++"))
        first, test, step = self.pick(*forms)
        self.counters.append(i)
        return f"{kind} {i} = {first}", test, step

    def walk(self):
        p, end, left = self.fresh("p"), self.fresh("end"), self.fresh("left")
        base, length = self.base(), self.bound()
        self.walkers.append(p)
        if self.chance(0.35):
            self.emit(f"{self.pick(*COUNTERS)} {left} = {length};")
            return (f"{self.element} *{p} = {base}", self.pick(f"{left}--", f"{left}-- > 0"),
                    self.pick(f"{p}++", f"{p} += 2", f"{p}--", f"sum += {self.through(p + '++')}"))
        if self.chance(0.25):
            return (f"{self.element} *{end} = {base}, *{p} = {end} + ({length})",
                    f"{p} {self.pick('>', '!=', '>=')} {end}", f"{p}--")
        test, step = self.pick(("!=", "++"), ("<", "++"), ("<=", "++"), ("<", " += 3"))
        return (f"{self.element} *{p} = {base}, *{end} = {p} + ({length})", f"{p} {test} {end}",
                p + step)

    def scan(self):
        p = self.fresh("p")
        self.walkers.append(p)
        return (f"{self.element} *{p} = {self.base()} + {self.start()}", self.through(p),
                p + self.pick("++", "++", "--"))

    def loop(self, levels):
        outer = list(self.counters), list(self.walkers)
        declaration, test, step = self.pick(*[self.counted] * 9, self.walk, self.walk, self.walk,
                                            self.scan)()
        style = self.pick("for", "for", "for", "for", "while", "do")
        tick = "" if self.layout else " TICK();"
        if style == "for":
            self.emit(f"for ({declaration}; {test}; {step}) {{{tick}")
        else:
            self.emit(f"{declaration};")
            self.emit(f"while ({test}) {{{tick}" if style == "while" else f"do {{{tick}")
        self.depth += 1
        parts = [self.statement] * self.pick(0, 0, 1, 1, 2)
        parts.append(self.access_statement if levels == 1 else lambda: self.loop(levels - 1))
        self.random.shuffle(parts)
        for part in parts:
            part()
        if style != "for" and step:
            self.emit(f"{step};")
        self.depth -= 1
        self.emit(f"}} while ({test});" if style == "do" else "}")
        self.counters, self.walkers = outer

    def fill(self, block, cells, first, length):
        return (f"  for (long {block}_at = 0; {block}_at < {length}; {block}_at++) "
                f"{cells}[{block}_at] = CONTENT({block}_at + {first});")

    def origins(self):
        return [f"  {self.element} *{block} = origin({position}, sizeof({self.element}));"
                for position, block in enumerate(BLOCKS)]

    def arrays(self):
        """Declares blocks of a fixed size, in five lines for either spelling."""
        if not self.layout:
            return self.origins() + [""] * 3
        cells = " ".join(
            f"{'static ' if self.storage == 'static' else ''}{self.element} "
            f"{block if self.storage == 'member' else self.array(block)}[{length}];"
            for block, (_, length) in zip(BLOCKS, self.layout))
        if self.storage == "member":
            cells = f"struct {{ long before; {cells} long after; }} record;"
        lines = ["  " + cells]
        for block, (first, length) in zip(BLOCKS, self.layout):
            lines.append(self.fill(block, self.array(block), first, length))
            used = any(f"{mark}{block}{end}" in line for line in self.body
                       for mark in " (" for end in " ,;")
            lines.append(f"  {self.element} *{block} = {self.array(block)} + {-first};" * used)
        return lines

    def function(self):
        pointer, lines = f"{self.element} *", []
        self.parameters = {} if self.fixed_size else {pointer + block: block for block in BLOCKS}
        locals_ = "  unsigned sum = 0; int cursor = 0;"
        for name, value in self.values.items():
            kind = "int" if name == "k" else self.pick("int", "int", "int", "unsigned", "size_t")
            if self.chance(0.8 if self.fixed_size else 0.1):
                locals_ += f" {kind} {name} = {value};"
            else:
                self.parameters[f"{kind} {name}"] = str(value)
        if self.indirect:
            view = f"struct {self.name}_view"
            lines = [f"{view} {{ {pointer}buf; int len; size_t size; }};",
                     f"static {pointer}{self.name}_buf; static int {self.name}_len;",
                     f"static void {self.name}_grow({view} *s) {{ s->len++; {self.name}_len++; }}"]
            self.parameters[f"{view} *s"] = "&view"
            self.parameters["int *alias"] = self.pick("&view.len", f"&{self.name}_len", "&spare")
            self.parameters[f"{pointer}*slot"] = self.pick("&view.buf", f"&{self.name}_buf", "&a")
        if self.has_rows:
            self.parameters[f"{pointer}*rows"] = "rows"
        if self.has_vla:
            self.parameters["int width"] = str(max(self.values.values()) + 2)
            self.parameters[f"{self.element} grid[][width]"] = "(void *)a"
        linkage = self.pick("static ", "")
        lines += [f"{linkage}unsigned {self.name}({', '.join(self.parameters) or 'void'}) {{",
                  locals_]
        return lines + (self.arrays() if self.fixed_size else []) + self.body + ["  return sum;",
                                                                                 "}"]

    def entry(self):
        lines = [f"unsigned {self.name}_entry(long a_first, long a_length, long b_first, "
                 "long b_length) {"]
        if not self.fixed_size and not self.layout:
            lines += self.origins()
        elif not self.fixed_size:
            for block in BLOCKS:
                lines += [f"  {self.element} *{block} = malloc({block}_length * sizeof *{block});",
                          self.fill(block, block, f"{block}_first", f"{block}_length"),
                          f"  {block} -= {block}_first;"]
        n, m = self.values["n"], self.values["m"]
        if self.indirect:
            lines += [f"  struct {self.name}_view view = {{a, {n}, {m}}}; int spare = 0;",
                      f"  {self.name}_buf = b; {self.name}_len = {m + 2};"]
        if self.has_rows:
            lines += [f"  {self.element} *rows[{ROWS}];",
                      f"  for (int r = 0; r < {ROWS}; r++) rows[r] = (r % 3 ? a : b) + r * {m};"]
        lines.append(f"  unsigned sum = {self.name}({', '.join(self.parameters.values())});")
        return lines + ["  return sum;" if self.layout else "  print_extents(); return sum;", "}"]
