/* support.c: the other file of every generated program, with its output and its main function.
 *
 * Usage: PROGRAM INDEX FAULT, where FAULT chooses the error to commit and 0 is none. */
#include "prelude.h"
#include <sys/resource.h>

/* Without tail calls, the larger depth overflows the stack that main allows. */
#if defined __OPTIMIZE__ && defined TAIL_CALLS
const int tail_depth = 40000;
#else
const int tail_depth = 10;
#endif
enum { stack_bytes = 512 * 1024, most_victims = 3 };

extern void (*const programs[])(int fault);
static unsigned ticks;
static enum { harmless, armed, reached } victims[most_victims];

void note(long number) { printf("%ld\n", number); }

/* Lines that start with '#' may differ from one compiler to another. */
void note_text(const char *text) { printf("# %s\n", text); }
void note_place(int number) { printf("# %d\n", number); }

/* The order of these calls leaves no trace, but their number and their arguments do. */
int tick(int number) {
  ticks += (2u * number + 1) * (2u * number + 12345);
  return number;
}

int far_sum(const int *cells) { return (cells[0] + cells[1] - cells[2] + cells[3]) % 1000; }
void *far_pass(void *pointer) { return pointer; }
void *far_bounce(void *pointer, int count, void *back(void *, int)) { return back(pointer, count); }
struct box far_box(struct box box) { return box; }
void far_free(void *pointer) { free(pointer); }

void probe_armed(int victim) {
  if (victims[victim] == harmless)
    victims[victim] = armed;
}

void probe_reached(int victim, int line) {
  if (victims[victim] == armed) {
    victims[victim] = reached;
    fprintf(stderr, "%d %d\n", victim, line);
  }
}

int main(int argc, char **argv) {
  static char buffer[BUFSIZ];
  const struct rlimit no_core = {0, 0}, seconds = {5, 5}, stack = {stack_bytes, stack_bytes};
  if (argc != 3)
    return 2;
  setrlimit(RLIMIT_CORE, &no_core);
  setrlimit(RLIMIT_CPU, &seconds);
  setrlimit(RLIMIT_STACK, &stack);
  /* A buffer from malloc could take the place of a freed block, which hides the error. */
  setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
  programs[atoi(argv[1])](atoi(argv[2]));
  note(ticks);
  return 0;
}
