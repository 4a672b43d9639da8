"""shapes.py SHAPE SIZE: prints C of the kind that generators write, in proportion to SIZE."""

import sys
from collections.abc import Callable

Shape = Callable[[int], str]
SHAPES: dict[str, tuple[Shape, int]] = {}


def shape(size: int) -> Callable[[Shape], Shape]:
    """Lists a shape, with a size at which a quadratic cost would show."""
    return lambda write: SHAPES.setdefault(write.__name__, (write, size))[0]


def each(size: int, line: Callable[[int], str]) -> str:
    return "".join(line(i) + "\n" for i in range(size))


@shape(24)
def nest(n: int) -> str:
    """A contraction of tensors, with a test at each level."""
    flat = "k0"
    for i in range(1, n):
        flat = f"({flat}) * e{i} + k{i}"
    return ("void contract(float *to, float *from, const int *shape) {\n"
            + each(n, lambda i: f"int e{i} = shape[{i}];")
            + each(n, lambda i: f"for (int k{i} = 0; k{i} < e{i}; k{i}++) {{"
                                f" if (shape[k{i}]) from[k{i}]++;")
            + f"to[{flat}] += from[{' + '.join(f'k{i}' for i in range(n))}];\n" + "}" * (n + 1))


@shape(3200)
def ladder(n: int) -> str:
    """Acquires resources, and releases them at a ladder of labels."""
    return ("void *malloc(unsigned long), free(void *); void keep(int *);\n"
            "int start(void) { int status = 1;\n" + each(n, lambda i: f"int *r{i};")
            + each(n, lambda i: f"if (!(r{i} = malloc(8))) goto no{i}; r{i}[1] = 0; keep(r{i});")
            + "status = 0;\n" + each(n, lambda i: f"free(r{n - 1 - i}); no{n - 1 - i}:;")
            + "return status; }")


@shape(10000)
def emulator(n: int) -> str:
    """A switch in a loop."""
    return ("struct vm { unsigned reg[8], at; unsigned char *ram; };\n"
            "void run(struct vm *m, const int *code) { for (;;) switch (code[m->at++]) {\n"
            + each(n, lambda i: f"case {i}: m->reg[{i % 8}] ^= m->ram[m->reg[{i * 3 % 8}] + {i}];"
                                " break;")
            + "default: return; } }")


@shape(6000)
def tests(n: int) -> str:
    """A chain of tests of one pointer and one index."""
    return ("int pick(const int *v, int k) { int sum = 0;\n"
            + each(n, lambda i: f"if (v && k > {i}) sum += v[k - {i}];") + "return sum; }")


@shape(12000)
def terms(n: int) -> str:
    """A sum that goes on through many statements, and is an index in a loop."""
    return ("void mix(int *v, int n) { int sum = 0;\n" + each(n, lambda i: f"sum += v[{i}];")
            + "for (int i = 0; i < n; i++) v[sum + i] = 0; }")


@shape(8000)
def cursor(n: int) -> str:
    """An unrolled encoder."""
    return ("char *encode(char *to, const int *from) {\n"
            + each(n, lambda i: f"*to++ = *from++ + {i};") + "return to; }")


@shape(3000)
def functions(n: int) -> str:
    """Many functions, each with a loop."""
    return each(n, lambda i: f"void scale{i}(int *v, int n) {{"
                             f" for (int i = 0; i < n; i++) v[i] *= {i}; }}")


@shape(1200)
def loops(n: int) -> str:
    """Many loops in one function."""
    return ("void passes(int *v, int *w, int n) {\n"
            + each(n, lambda i: f"for (int i = 0; i < n; i++) v[i + {i}] += w[i];") + "}")


@shape(4000)
def calls(n: int) -> str:
    """A chain of calls that hands a block down, which the last one frees."""
    return ("void *calloc(unsigned long, unsigned long), free(void *);\n"
            + each(n + 1, lambda i: f"static int step{i}(int *v, int k);")
            + each(n, lambda i: f"static int step{i}(int *v, int k) {{"
                                f" v[k]++; return step{i + 1}(v, k); }}")
            + f"static int step{n}(int *v, int k) {{ k = v[k]; free(v); return k; }}\n"
            "int first(int k) { return step0(calloc(4, 4), k); }")


@shape(2400)
def callees(n: int) -> str:
    """One function that calls many, each of which allocates."""
    return ("void *calloc(unsigned long, unsigned long), free(void *);\n"
            + each(n, lambda i: f"static int *kept{i}; static void case{i}(int *v, int k) {{"
                                f" free(kept{i}); kept{i} = calloc(4, 4); kept{i}[k] = v[k]; }}")
            + "int main(int k, char **words) { int *v = calloc(4, 4);\n"
            + each(n, lambda i: f"case{i}(v, k);") + "}")


@shape(4000)
def variables(n: int) -> str:
    """Many pointer variables that live across many branches."""
    return ("int gather(int *p0, int k) { int sum = 0;\n"
            + each(n, lambda i: f"int *p{i + 1} = p{i} + 1; if (k & {i}) p{i + 1}++;")
            + each(n, lambda i: f"if (k > {i}) sum += *p{i};") + "return sum; }")


@shape(12000)
def fields(n: int) -> str:
    """A loop over a struct with many members."""
    return ("struct wide {\n" + each(n, lambda i: f"int *m{i};")
            + "}; void touch(struct wide *w, int n) { for (int i = 0; i < n; i++) {\n"
            + each(n, lambda i: f"w->m{i}[i] = {i};") + "} }")


@shape(4000)
def states(n: int) -> str:
    """A scanner whose states jump to each other."""
    return ("int scan(const char *at, int *seen) { int count = 0;\n"
            + each(n, lambda i: f"s{i}: seen[count & 7]++;"
                                f" if (*at++ == {i % 100}) goto s{i * 7 % n};"
                                f" if (!*at) return count; count++; if (*at > 9) goto s{i // 2};")
            + "return -1; }")


@shape(4000)
def copies(n: int) -> str:
    """Pointers that are handed on against the order of the text."""
    return ("int shift(int *p0, int n) {\n" + each(n, lambda i: f"int *p{i + 1} = p0;")
            + "while (n--) {\n" + each(n, lambda i: f"p{n - i} = p{n - i - 1};")
            + f"p0++; }} return *p{n}; }}")


@shape(800)
def mixing(n: int) -> str:
    """An index in which each step uses the last two."""
    return ("void stir(char *v, long a, long b, int n) { for (int i = 0; i < n; i++) {\n"
            "long x = a + i, y = b;\n" + each(n, lambda i: "x = x < y ? x - y : y / 2; y -= x;")
            + "v[x] = v[y]; } }")


@shape(4000)
def arrays(n: int) -> str:
    """Many local arrays, whose addresses are stored."""
    return ("int fill(int k) { int *last = &k;\n"
            + each(n, lambda i: f"int a{i}[2]; a{i}[k] = *last; if (k > {i}) last = a{i};")
            + "return *last; }")


@shape(1600)
def exits(n: int) -> str:
    """Acquires resources, and releases them all at one label."""
    return ("void *malloc(unsigned long), free(void *);\nvoid start(void) {\n"
            + each(n, lambda i: f"int *r{i} = 0;")
            + each(n, lambda i: f"if (!(r{i} = malloc(8))) goto done; *r{i} = 0;")
            + "done:\n" + each(n, lambda i: f"free(r{i});") + "}")


@shape(800)
def returns(n: int) -> str:
    """Many recorded locals, and as many ways out."""
    return ("void keep(int *);\nint pick(int k) {\n"
            + each(n, lambda i: f"int a{i}[2]; keep(a{i});")
            + each(n, lambda i: f"if (k == {i}) return a{i}[k & 1];") + "return 0; }")


@shape(6000)
def operands(n: int) -> str:
    """One expression with many accesses and calls."""
    return ("int *next(void);\nint total(const int *v) { return 0\n"
            + each(n, lambda i: f"+ v[{i}] * *next()") + "; }")


if __name__ == "__main__":
    print(SHAPES[sys.argv[1]][0](int(sys.argv[2])))
