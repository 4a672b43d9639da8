/* A handler that passes pointers to its locals interrupts code that does the same, first on the
 * program's stack and then on one of its own. */
#include "test.h"
#include <signal.h>
#include <sys/time.h>

enum { ticks_per_stack = 4000 };
static volatile sig_atomic_t ticks;
static char *volatile left_behind;

static char *last(char *text, int length) {
  text[length - 1] = 1; /* planted out-of-bounds */
  return text + length - 1;
}
static char *(*volatile find_last)(char *, int) = last;

static int descend(int depth) {
  char text[24];
  char *volatile end = find_last(text, sizeof text);
  int below = depth ? descend(depth - 1) : 0;
  return below + *end;
}

static void on_tick(int number) {
  char text[3];
  left_behind = find_last(text, sizeof text + (ticks == 100 && planted("out-of-bounds")));
  assert(number == SIGALRM && *left_behind == 1 && descend(ticks % 5) == ticks % 5 + 1);
  ticks++;
}

static void work_under_timer(int flags) {
  struct sigaction action = {.sa_handler = on_tick, .sa_flags = flags};
  struct itimerval fast = {{0, 50}, {0, 50}}, off = {{0, 0}, {0, 0}};
  ticks = 0;
  assert(sigaction(SIGALRM, &action, NULL) == 0 && setitimer(ITIMER_REAL, &fast, NULL) == 0);
  for (int depth = 0; ticks < ticks_per_stack; depth = (depth + 1) % 700)
    assert(descend(depth) == depth + 1);
  assert(setitimer(ITIMER_REAL, &off, NULL) == 0);
}

int main(int argc, char **argv) {
  static char spare[1 << 16];
  stack_t stack = {.ss_sp = spare, .ss_size = sizeof spare};
  plant(argc, argv);
  work_under_timer(0);
  assert(sigaltstack(&stack, NULL) == 0);
  work_under_timer(SA_ONSTACK);
  return planted("use-after-scope") ? *left_behind : 0; /* planted use-after-scope */
}
