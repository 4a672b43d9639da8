/* scaling THREADS PAIRS: each thread allocates, links and frees that many blocks of mixed sizes.
 * It prints the time on the clock and the peak memory, also after the first hundredth. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

enum { KEPT = 1024, MOST_THREADS = 64 };

struct node { struct node *next; long number; };

static void *churn(void *pairs) {
  struct node **kept = calloc(KEPT, sizeof *kept);
  unsigned seed = 1;
  for (long i = 0; i < *(long *)pairs; i++) {
    struct node **slot = &kept[(seed = seed * 1664525u + 1013904223u) >> 22];
    long number = *slot ? (*slot)->number : 0;
    free(*slot);
    if (!(*slot = malloc(sizeof **slot + (seed >> 8 & 7) * 48)))
      exit(1);
    **slot = (struct node){kept[0], number + 1};
  }
  for (int i = 0; i < KEPT; i++)
    free(kept[i]);
  free(kept);
  return NULL;
}

static void measure(int threads, long pairs) {
  pthread_t workers[MOST_THREADS];
  struct timespec from, to;
  struct rusage usage;
  clock_gettime(CLOCK_MONOTONIC, &from);
  for (int i = 0; i < threads; i++)
    if (pthread_create(&workers[i], NULL, churn, &pairs))
      exit(1);
  for (int i = 0; i < threads; i++)
    pthread_join(workers[i], NULL);
  clock_gettime(CLOCK_MONOTONIC, &to);
  getrusage(RUSAGE_SELF, &usage);
  printf("%d x %ld pairs: %.2f s, %ld KiB\n", threads, pairs,
         (double)(to.tv_sec - from.tv_sec) + (double)(to.tv_nsec - from.tv_nsec) / 1e9,
         usage.ru_maxrss);
}

int main(int argc, char **argv) {
  int threads = argc == 3 ? atoi(argv[1]) : 0;
  if (threads < 1 || threads > MOST_THREADS) {
    fprintf(stderr, "usage: scaling THREADS PAIRS, with 1 to %d threads\n", MOST_THREADS);
    return 2;
  }
  measure(threads, atol(argv[2]) / 100);
  measure(threads, atol(argv[2]));
  return 0;
}
