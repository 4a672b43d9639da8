/* Thousands of threads come and go, by returning and by pthread_exit, and memory stays flat. */
#include "test.h"
#include <pthread.h>

static void *copy(void *argument) {
  int local = *(int *)argument, *volatile escaped = &local;
  int *result = malloc(sizeof *result);
  *result = *escaped;
  if (local % 2)
    pthread_exit(result);
  return result;
}

static void run_threads(int count, int overflow) {
  for (int i = 0; i < count; i++) {
    pthread_t thread;
    void *result;
    assert(pthread_create(&thread, NULL, copy, &i) == 0 && pthread_join(thread, &result) == 0);
    int value = ((int *)result)[overflow]; /* planted out-of-bounds */
    assert(value == i);
    free(result);
  }
}

int main(int argc, char **argv) {
  plant(argc, argv);
  run_threads(200, 0);
  long before = resident_kib();
  run_threads(4000, planted("out-of-bounds"));
  assert(resident_kib() - before < 1024);
  return 0;
}
