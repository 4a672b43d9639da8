/* Parses a prefix expression language and evaluates its syntax tree.
 *
 * A digit is a number, a letter is a variable, and + - * % < take two operands.
 * "? test then else" chooses, "= x value body" binds x, and "@ arg" calls the program with n = arg.
 */
#include <stdio.h>
#include <stdlib.h>

enum kind { NUMBER, VARIABLE, BINARY, CHOICE, LET, CALL };

struct expr {
  enum kind kind;
  char symbol;
  union {
    unsigned number;
    struct {
      struct expr *left, *right;
    } pair;
    struct {
      struct expr *test, *yes, *no;
    } choice;
    struct expr *argument;
  } as;
};

struct scope {
  char name;
  unsigned value;
  const struct scope *outer;
};

static char next_symbol(const char **text) {
  while (**text == ' ')
    ++*text;
  return *(*text)++;
}

struct expr *parse(const char **text) {
  struct expr *e = malloc(sizeof *e);
  if (!e)
    exit(1);
  char c = e->symbol = next_symbol(text);
  if (c >= '0' && c <= '9') {
    e->kind = NUMBER;
    e->as.number = c - '0';
  } else if (c >= 'a' && c <= 'z') {
    e->kind = VARIABLE;
  } else if (c == '@') {
    e->kind = CALL;
    e->as.argument = parse(text);
  } else if (c == '?') {
    e->kind = CHOICE;
    e->as.choice.test = parse(text);
    e->as.choice.yes = parse(text);
    e->as.choice.no = parse(text);
  } else {
    e->kind = c == '=' ? LET : BINARY;
    if (e->kind == LET)
      e->symbol = next_symbol(text);
    e->as.pair.left = parse(text);
    e->as.pair.right = parse(text);
  }
  return e;
}

static unsigned apply(char op, unsigned a, unsigned b) {
  switch (op) {
  case '+': return a + b;
  case '-': return a - b;
  case '*': return a * b;
  case '%': return b ? a % b : 0;
  default: return a < b;
  }
}

static unsigned eval(const struct expr *e, const struct scope *scope, const struct expr *program) {
  switch (e->kind) {
  case NUMBER: return e->as.number;
  case VARIABLE:
    while (scope->name != e->symbol)
      scope = scope->outer;
    return scope->value;
  case BINARY: {
    unsigned left = eval(e->as.pair.left, scope, program);
    return apply(e->symbol, left, eval(e->as.pair.right, scope, program));
  }
  case CHOICE:
    return eval(eval(e->as.choice.test, scope, program) ? e->as.choice.yes : e->as.choice.no, scope,
                program);
  case LET: {
    struct scope inner = {e->symbol, eval(e->as.pair.left, scope, program), scope};
    return eval(e->as.pair.right, &inner, program);
  }
  case CALL: {
    struct scope frame = {'n', eval(e->as.argument, scope, program), NULL};
    return eval(program, &frame, program);
  }
  }
  abort();
}

void expr_free(struct expr *e) {
  if (e->kind == CALL) {
    expr_free(e->as.argument);
  } else if (e->kind == CHOICE) {
    expr_free(e->as.choice.test);
    expr_free(e->as.choice.yes);
    expr_free(e->as.choice.no);
  } else if (e->kind == BINARY || e->kind == LET) {
    expr_free(e->as.pair.left);
    expr_free(e->as.pair.right);
  }
  free(e);
}

int main(int argc, char **argv) {
  static const char *const sources[] = {
      "? <n2 n + @-n1 @-n2",
      "? <n3 1 =a @-n1 =b @-n3 =c *ab + %c7 + a + b n",
      "? <n2 +n1 =h %n2 ? h + @-n1 @-n2 * 3 @-n1",
  };
  unsigned n = argc > 1 ? (unsigned)atoi(argv[1]) : 22, sum = 0;
  const int rounds = 400;
  for (int r = 0; r < rounds; r++) {
    const char *text = sources[r % 3];
    struct expr *program = parse(&text);
    struct scope frame = {'n', n + r % 2, NULL};
    sum = sum * 31 + eval(program, &frame, program);
    expr_free(program);
  }
  printf("%u\n", sum);
  return 0;
}
