/* Usage: measure REPORT COMMAND...
 *
 * Runs the command and writes "WAIT_STATUS CPU_SECONDS PEAK_KIB" to the file REPORT.
 *
 * Linux carries peak memory across fork and exec, so a direct child of Python never reports less
 * than the interpreter's size. A child of this small program reports its own peak.
 */
#define _DEFAULT_SOURCE
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static double seconds(struct timeval t) { return (double)t.tv_sec + (double)t.tv_usec / 1e6; }

static int fail(const char *what) {
  perror(what);
  return 2;
}

int main(int argc, char **argv) {
  if (argc < 3) {
    fprintf(stderr, "usage: %s REPORT COMMAND...\n", argv[0]);
    return 2;
  }
  pid_t child = fork();
  if (child < 0)
    return fail("fork");
  if (child == 0) {
    execvp(argv[2], argv + 2);
    perror(argv[2]);
    _exit(127);
  }
  int status;
  struct rusage usage;
  if (wait4(child, &status, 0, &usage) < 0)
    return fail("wait4");
  FILE *report = fopen(argv[1], "w");
  if (!report)
    return fail(argv[1]);
  fprintf(report, "%d %.6f %ld\n", status, seconds(usage.ru_utime) + seconds(usage.ru_stime),
          usage.ru_maxrss);
  return fclose(report) == 0 ? 0 : fail(argv[1]);
}
