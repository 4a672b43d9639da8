/* The locals of a suspended coroutine stay alive, whether its stack is on the heap or in main's. */
#include "test.h"
#include <ucontext.h>

enum { count = 2, steps = 500, stack_size = 1 << 17 };
static ucontext_t scheduler, contexts[count];
static int *offered[count];

static void offer(int self, int step) {
  int pair[2] = {self, step};
  offered[self] = pair;
  assert(swapcontext(&contexts[self], &scheduler) == 0);
}

static void produce(int self) {
  for (int step = 0; step < steps; step++)
    offer(self, step);
}

static int descend(int *above, int depth) {
  int *volatile kept = above;
  int local = *kept + 1;
  return depth ? descend(&local, depth - 1) : local;
}

int main(int argc, char **argv) {
  char own[stack_size];
  char *stacks[count] = {malloc(stack_size), own};
  plant(argc, argv);
  for (int i = 0; i < count; i++) {
    assert(getcontext(&contexts[i]) == 0);
    contexts[i].uc_stack.ss_sp = stacks[i];
    contexts[i].uc_stack.ss_size = stack_size;
    contexts[i].uc_link = &scheduler;
    makecontext(&contexts[i], (void (*)(void))produce, 1, i);
  }
  for (int step = 0; step <= steps; step++) {
    for (int i = 0; i < count; i++)
      assert(swapcontext(&scheduler, &contexts[i]) == 0);
    assert(descend(&step, step) == 2 * step + 1);
    for (int i = 0; i < count && step < steps; i++) {
      int value = offered[i][1 + planted("out-of-bounds")]; /* planted out-of-bounds */
      assert(value == step && offered[i][0] == i);
    }
  }
  return planted("use-after-scope") ? *offered[0] : 0; /* planted use-after-scope */
}
