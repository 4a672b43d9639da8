"""Runs a heap program by the rules of docs/checks.md. It shares nothing with the rewriter.

Memory is a set of objects with cells at the offsets that `struct node` has on a 64-bit machine.
"""

import dataclasses

NODE = 40
FIELDS = {"value": 0, "next": 8, "other": 16, "items": 24, "last": 36}
ITEMS = 12
MOST_STEPS = 3000


class Fault(Exception):
    """A memory error, with the kinds under which it may be reported."""

    def __init__(self, *kinds):
        super().__init__()
        self.kinds = kinds
        self.statement = None


class Unusable(Fault):
    """What the program did has no defined result, but is no error that must be reported."""


@dataclasses.dataclass(eq=False)
class Object:
    size: int
    storage: str
    alive: bool = True
    cells: dict = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class Pointer:
    target: Object
    offset: int = 0
    member: tuple = None  # The bytes that it is narrowed to.


def moved(pointer, by):
    if pointer is None:
        raise Unusable()
    return dataclasses.replace(pointer, offset=pointer.offset + by)


def items_of(pointer):
    start = moved(pointer, FIELDS["items"])
    return dataclasses.replace(start, member=(start.offset, start.offset + ITEMS))


def reach(pointer, offset, size):
    """Returns the object and the offset of a valid access."""
    if pointer is None:
        raise Fault("null-dereference")
    target, at = pointer.target, pointer.offset + offset
    low, high = pointer.member or (0, target.size)
    outside = ["out-of-bounds"] * (at < low or at + size > min(high, target.size))
    if not target.alive:
        raise Fault("use-after-free" if target.storage == "heap" else "use-after-scope", *outside)
    if outside:
        raise Fault(*outside)
    return target, at


def number_at(pointer, offset):
    target, at = reach(pointer, offset, 4)
    if pointer.target.cells.get("is_node") and 4 <= at < FIELDS["items"]:
        raise Unusable()
    return target.cells, at


def read_number(pointer, offset):
    cells, at = number_at(pointer, offset)
    return cells.get(at, 0)


def write_number(pointer, offset, value):
    cells, at = number_at(pointer, offset)
    cells[at] = value


def read_pointer(pointer, offset):
    target, at = reach(pointer, offset, 8)
    return target.cells.get(at)


def write_pointer(pointer, offset, value):
    target, at = reach(pointer, offset, 8)
    target.cells[at] = value


def copy_node(to, source):
    kinds = []
    for pointer in to, source:
        try:
            reach(pointer, 0, NODE)
        except Fault as fault:
            kinds += fault.kinds
    if kinds:
        raise Fault(*kinds)
    to.target.cells = dict(source.target.cells)


def new_node(storage, size=NODE):
    return Pointer(Object(size, storage, cells={"is_node": True}))


def free(pointer):
    if pointer is None:
        return
    target = pointer.target
    if not target.alive:
        raise Fault("double-free", *["invalid-free"] * (target.storage != "heap" or
                                                        pointer.offset != 0))
    if target.storage != "heap" or pointer.offset:
        raise Fault("invalid-free")
    target.alive = False


class Machine:
    """The globals of one run. A frame is a dictionary of local variables."""

    def __init__(self, left_out):
        self.left_out = left_out
        self.sum = self.steps = 0
        self.places = {name: Pointer(Object(size, "static"))
                       for name, size in (("root", 8), ("spare", 8), ("numbers", 8), ("table", 24))}
        self.places["fixed"] = new_node("static")

    def add(self, number):
        self.sum = (self.sum * 3 + number + 1) % 2 ** 32

    def run(self, statements, frame):
        for statement in statements:
            if statement in self.left_out:
                continue
            try:
                self.steps += 1
                if self.steps > MOST_STEPS:
                    raise Unusable()
                statement.action(self, frame)
            except Fault as fault:
                fault.statement = fault.statement or statement
                raise
