"""The state of a program that is being written, and the choice among the forms of a construct."""

import collections
import dataclasses
import itertools
import random

from effects import Variable
from syntax import BOX, CELLS, INT, NODE, ROWS, SHORT, Expr, listed, pointee

FORMS = collections.defaultdict(list)


def form(construct, weight=1, leaf=False):
    """Registers a function of the writer and a context, which returns None where it cannot apply.

    Only leaves are chosen once the context's depth is used up.
    """
    def register(function):
        FORMS[construct].append((function, weight, leaf))
        return function
    return register


def form_name(function):
    return f"{function.__module__}.{function.__name__}"


def optional_forms():
    return sorted({form_name(function) for forms in FORMS.values()
                   for function, _, leaf in forms if not leaf})


@dataclasses.dataclass
class Function:
    result: str = None
    # Whether pointers to its automatic objects may be stored anywhere.
    lends_stack: bool = False
    declarations: list = dataclasses.field(default_factory=list)
    variables: list = dataclasses.field(default_factory=list)
    victims: list = dataclasses.field(default_factory=list)


class Writer:
    def __init__(self, seed, prefix, without):
        self.random = random.Random(seed)
        self.prefix = prefix
        self.without = without
        self.jumps = self.chance(0.15)
        self.numbers = itertools.count(1)
        self.file_lines = []
        self.function = None
        self.globals = []
        self.objects = []  # (function or None, pointer type, expression)
        self.originals = {}
        self.helpers = {}
        self.callees = []
        self.effects = []
        # Each program favours some forms, so that rare ones meet each other.
        self.taste = collections.defaultdict(lambda: self.pick(0.3, 1, 1, 4))

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def name(self, stem):
        return f"{stem}{next(self.numbers)}"

    def file_name(self, stem):
        return self.name(f"{self.prefix}_{stem}")

    def make(self, construct, c, *arguments):
        forms = [(function, weight * self.taste[function])
                 for function, weight, leaf in FORMS[construct]
                 if leaf or (c.depth > 0 and form_name(function) not in self.without)]
        functions, weights = zip(*forms)
        while True:
            made = self.random.choices(functions, weights)[0](self, c.deeper(), *arguments)
            if made is not None:
                return made

    def integer(self, c):
        """An expression that promotes to int, and is far from overflowing."""
        return self.make("integer", c)

    def index(self, c):
        """An integer from 0 to 3."""
        return self.make("index", c)

    def effect(self, c):
        return self.make("effect", c)

    def statement(self, c):
        """Returns its lines."""
        return self.make("statement", c)

    def value(self, c, type):
        """A pointer that it is, or holds, stays valid to the end of the program."""
        if type in (INT, SHORT):
            return self.integer(c)
        return self.make("box", c) if type == BOX else self.make("pointer", c, type)

    def of(self, type):
        return lambda c: self.value(c, type)

    def use(self, c, *resources, write=False):
        """Records the effect, if the context allows it."""
        if not all(c.allows(resource, write) for resource in resources):
            return False
        self.effects += [(resource, write) for resource in resources]
        return True

    def apart(self, c, *makers):
        """Makes operands whose order of evaluation does not matter."""
        made = [None] * len(makers)
        for position in self.random.sample(range(len(makers)), len(makers)):
            start = len(self.effects)
            made[position] = makers[position](c)
            c = c.beside(self.effects[start:])
        return made

    def helper(self, stem, template):
        """Defines a function once. In the template, `@` stands for its name."""
        if template not in self.helpers:
            self.helpers[template] = name = self.file_name(stem)
            linkage = self.pick("static ", "static ", "static inline ", "",
                                "static __attribute__((noinline)) ")
            self.file_lines.append(linkage + template.replace("@", name))
        return self.helpers[template]

    def variable(self, c, type, write=False):
        """Picks or declares a variable that the context allows, and records the effect."""
        usable = [variable for variable in (*c.scope, *c.scope, *self.function.variables,
                                            *self.globals)
                  if variable.type == type and not variable.borrowed and c.allows(variable, write)]
        if usable and self.chance(0.85):
            variable = self.pick(*usable)
        else:
            variable = self.declare(type, automatic=not c.after_setjmp and self.chance(0.75))
        self.use(c, variable, write=write)
        return variable

    def declare(self, type, automatic):
        qualifier = self.pick("", "", "", "", "", "volatile ", "" if type == BOX else "_Atomic ")
        initial = self.initial(type, static=not automatic)
        if automatic:
            variable = Variable(self.name("x"), type)
            self.function.declarations.append(f"{type} {qualifier}{variable.name} = {initial};")
            self.function.variables.append(variable)
        else:
            variable = Variable(self.file_name("g"), type, automatic=False)
            self.file_lines.append(
                f"{self.pick('static ', '')}{type} {qualifier}{variable.name} = {initial};")
            self.globals.append(variable)
        return variable

    def initial(self, type, static):
        """An initialiser without effects."""
        if type in (INT, SHORT):
            return Expr(self.random.randint(-9, 40), "unary")
        if type == BOX:
            members = [self.initial(member, static) for member in (CELLS, INT, NODE)]
            return Expr(f"{{{listed(members)}}}")
        return self.lasting_object(type, static)

    def lasting_object(self, type, static=False):
        """The address of an object that lives to the end of the program."""
        known = [address for owner, its_type, address in self.objects
                 if its_type == type and (owner is None or (owner is self.function and not static))]
        if known and self.chance(1 - 0.3 / len(known)):
            return self.pick(*known)
        storage = "static" if static else self.pick(*self.storages())
        address = self.new_object(type, storage)
        self.objects.append((None if storage == "static" else self.function, type, address))
        return address

    def storages(self):
        on_stack = ["automatic", "automatic", "variable length", "alloca", "literal", "member"]
        return ["static", "heap", "heap"] + on_stack * self.function.lends_stack

    def contents(self, type, static, links):
        """The braced initialiser of what a pointer of this type reaches."""
        if type != NODE:
            distinct = 2 if type == ROWS else 4
            elements = [self.initial(pointee(type), static) for _ in range(distinct)]
            return f"{{{listed(elements * (4 // distinct))}}}"
        numbers = ", ".join(str(self.random.randrange(limit)) for limit in (50, 8, 4, 16))
        return (f"{{{numbers}, {self.contents(CELLS, static, [])}, {self.initial(CELLS, static)}, "
                f"{listed(links)}}}")

    def new_object(self, type, storage, lines=None):
        """Adds its definition to the lines, or else to the function's, and returns its address."""
        lines = self.function.declarations if lines is None else lines
        if storage == "static":
            name = self.file_name("o")
            address = Expr(f"&{name}", "unary") if type == NODE else Expr(name)
            contents = self.contents(type, True, [address] * 3)
            self.file_lines.append(f"static {pointee(type)} {name}{shape(type)} = {contents};")
            return address
        if storage in ("heap", "alloca", "variable length") and self.chance(0.85):
            return self.allocate(type, storage, self.original(type), lines)
        if type != NODE:
            return self.define(type, storage, self.contents(type, False, []), lines)
        link = self.lasting_object(NODE, static=self.chance(0.7))
        links = [link] * (3 if self.chance(0.1) else 2)
        address = self.define(type, storage, self.contents(type, False, links), lines)
        if len(links) == 2:
            lines.append(f"{address:postfix}->peer = {link};")
        return address

    def original(self, type):
        """The address of a constant to fill objects from, which is cheaper than a literal."""
        if type not in self.originals:
            links = [self.lasting_object(NODE, static=True)] * 3 if type == NODE else []
            name, contents = self.file_name("first"), self.contents(type, True, links)
            self.file_lines.append(
                f"static {pointee(type)} const {name}{shape(type)} = {contents};")
            self.originals[type] = f"&{name}"
        return self.originals[type]

    def define(self, type, storage, contents, lines):
        element, name = pointee(type), self.name("o")
        if storage == "member" and type != NODE:
            lines.append(f"struct {{ long head; {element} part[4]; long tail; }} {name} = "
                         f"{{1, {contents}, 2}};")
            return Expr(f"{name}.part")
        if storage in ("automatic", "member"):
            lines.append(f"{element} {name}{shape(type)} = {contents};")
            return Expr(f"&{name}", "unary") if type == NODE else Expr(name)
        literal = f"{'&' * (type == NODE)}({element}{shape(type)}){contents}"
        if storage == "literal":
            lines.append(f"{type}{name} = {literal};")
            return Expr(name)
        return self.allocate(type, storage, literal, lines)

    def allocate(self, type, storage, original, lines):
        element, name = pointee(type), self.name("o")
        size = f"sizeof({element}{shape(type)})"
        if storage == "variable length":
            lines.append(f"{element} {name}[tick({1 if type == NODE else 4})];")
        else:
            allocation = "alloca({})" if storage == "alloca" else self.pick(
                "malloc({})", "malloc({})", "calloc(1, {})", "realloc(NULL, {})",
                "aligned_alloc(8, {})")
            lines.append(f"{type}{name} = {allocation.format(size)};")
        if self.jumps:  # Clang 19 drops stores ahead of longjmp to a block that has not escaped.
            lines.append(f"far_pass({name});")
        lines.append(f"memcpy({name}, {original}, {size});")
        return Expr(name)


def shape(type):
    return "" if type == NODE else "[4]"
