/* Small blocks that wait for reuse are dead, fit whoever gets them, and go back to the allocator. */
#include "test.h"
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>

enum { count = 200 };

/* Under another name it has no model, which would empty the cache first. */
extern struct mallinfo2 statistics(void) __asm__("mallinfo2");
static size_t in_use(void) { return statistics().uordblks; }

static void *churn(void *size) {
  void *volatile blocks[count];
  for (int i = 0; i < count; i++)
    blocks[i] = malloc((uintptr_t)size);
  for (int i = 0; i < count; i++)
    free(blocks[i]);
  return NULL;
}

static void in_a_thread(void) {
  pthread_t thread;
  assert(pthread_create(&thread, NULL, churn, (void *)56) == 0);
  assert(pthread_join(thread, NULL) == 0);
}

static void every_size_fits(void) {
  for (size_t first = 0; first <= 300; first++)
    for (size_t second = first; second <= first + 32; second++) {
      unsigned char *volatile block = malloc(first);
      memset(block, 1, first);
      free(block);
      block = calloc(second, 1);
      for (size_t i = 0; i < second; i++)
        assert(block[i] == 0);
      assert(malloc_usable_size(block) >= second);
      free(block);
    }
}

int main(int argc, char **argv) {
  size_t before, kept;
  plant(argc, argv);
  every_size_fits();

  malloc_trim(0);
  before = in_use();
  churn((void *)56);
  kept = in_use() - before;
  assert(kept > count * 56);
  assert(mallinfo2().uordblks < before + kept / 4);
  churn((void *)56);
  void *volatile large = malloc(1 << 16);
  free(large);
  assert(in_use() < before + kept / 4);
  churn((void *)300);
  assert(in_use() < before + count * 300 / 4);

  in_a_thread();
  before = in_use();
  for (int i = 0; i < 100; i++)
    in_a_thread();
  assert(in_use() < before + kept);

  char *volatile old = malloc(20);
  volatile uintptr_t address = (uintptr_t)old;
  free(old);
  if (planted("double-free"))
    free((void *)address); /* planted double-free */
  char *volatile next = malloc(10);
  assert((uintptr_t)next == address);
  if (planted("use-after-free"))
    old[0] = 1; /* planted use-after-free */
  if (planted("out-of-bounds"))
    next[10] = 1; /* planted out-of-bounds */
  free(next);
  return 0;
}
