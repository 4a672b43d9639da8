"""What an expression may read and write, so that no order of evaluation changes the result.

A resource is a variable, a member of all nodes, all array elements of one type, or the output. An
operand may not write what an unsequenced one uses, nor read what such a one writes.
"""

import dataclasses

OUTPUT = "output"


@dataclasses.dataclass(frozen=True)
class Variable:
    name: str
    type: str
    automatic: bool = True
    constant: bool = False
    borrowed: bool = False  # It points to something that dies early, so its value is never kept.


@dataclasses.dataclass(frozen=True)
class Context:
    depth: int
    unreadable: frozenset = frozenset()
    unwritable: frozenset = frozenset()
    scope: tuple = ()  # The variables of the enclosing blocks.
    inline: bool = False  # In an expression or a macro's argument, which may be repeated.
    in_loop: bool = False
    after_setjmp: bool = False  # Automatic variables must keep their values.

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def deeper(self):
        return self.but(depth=self.depth - 1)

    def declaring(self, variable):
        return self.but(scope=self.scope + (variable,))

    def allows(self, resource, write=False):
        if write and isinstance(resource, Variable):
            if resource.constant or (resource.automatic and self.after_setjmp):
                return False
        return resource not in self.unreadable and not (write and resource in self.unwritable)

    def keeping(self, *resources):
        return self.but(unwritable=self.unwritable.union(resources))

    def hiding(self, *resources):
        return self.but(unreadable=self.unreadable.union(resources))

    def beside(self, effects):
        """The context of an operand that is unsequenced with these (resource, written) pairs."""
        return (self.keeping(*(resource for resource, _ in effects))
                .hiding(*(resource for resource, written in effects if written)))
