/* harness.c: runs generated programs, each in a process of its own. It is never instrumented.
 *
 * A line of input holds an index into `entries`, then the first index and the length of each of the
 * two blocks. The answer is whatever the run prints, followed by "status N". */
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

extern unsigned (*const entries[])(long, long, long, long);

int main(void) {
  const struct rlimit no_core = {0, 0}, runaway = {10, 10};
  long entry, a_first, a_length, b_first, b_length;
  setrlimit(RLIMIT_CORE, &no_core);
  setvbuf(stdout, NULL, _IONBF, 0);
  dup2(STDOUT_FILENO, STDERR_FILENO);
  while (scanf("%ld %ld %ld %ld %ld", &entry, &a_first, &a_length, &b_first, &b_length) == 5) {
    int status;
    pid_t child = fork();
    if (child == 0) {
      setrlimit(RLIMIT_CPU, &runaway);
      printf("result %u\n", entries[entry](a_first, a_length, b_first, b_length));
      _exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) < 0) {
      perror("harness");
      return 1;
    }
    printf("status %d\n", WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
  }
  return 0;
}
