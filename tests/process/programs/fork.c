/* Forks while other threads are busy allocating. The children allocate, and use what they inherit. */
#include "test.h"
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

static atomic_int done;

static void churn(void) {
  char *blocks[600];
  for (int i = 0; i < 600; i++)
    blocks[i] = calloc(1, i + 1);
  for (int i = 0; i < 600; i++) {
    assert(blocks[i][i] == 0);
    free(blocks[i]);
  }
}

static void *keep_churning(void *unused) {
  while (!done)
    churn();
  return unused;
}

int main(int argc, char **argv) {
  pthread_t threads[2];
  char *inherited = calloc(1, 8);
  plant(argc, argv);
  for (int i = 0; i < 2; i++)
    assert(pthread_create(&threads[i], NULL, keep_churning, NULL) == 0);
  for (int round = 0; round < 40; round++) {
    int status;
    pid_t child = fork();
    assert(child >= 0);
    if (child == 0) {
      churn();
      _exit(inherited[7 + planted("out-of-bounds")]); /* planted out-of-bounds */
    }
    assert(waitpid(child, &status, 0) == child);
    if (WIFSIGNALED(status))
      raise(WTERMSIG(status));
    assert(status == 0);
  }
  done = 1;
  for (int i = 0; i < 2; i++)
    assert(pthread_join(threads[i], NULL) == 0);
  return 0;
}
