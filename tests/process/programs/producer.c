/* One thread only allocates and another only frees. With FLAT_MEMORY, memory must not grow. */
#include "test.h"
#include <pthread.h>

#ifdef FLAT_MEMORY
enum { batches = 400 };
#else
enum { batches = 20 };
#endif
enum { batch_length = 2000 };

struct item {
  struct item *next;
  int value;
};

static pthread_barrier_t turn;
static struct item *lists[2];

static void *consume(void *unused) {
  for (int batch = 0; batch < batches; batch++) {
    int count = 0;
    pthread_barrier_wait(&turn);
    for (struct item *item = lists[batch % 2], *next; item; item = next, count++) {
      assert(item->value == batch);
      next = item->next;
      free(item);
    }
    assert(count == batch_length);
  }
  return unused;
}

int main(int argc, char **argv) {
  pthread_t consumer;
  long before = 0;
  plant(argc, argv);
  assert(pthread_barrier_init(&turn, NULL, 2) == 0);
  assert(pthread_create(&consumer, NULL, consume, NULL) == 0);
  for (int batch = 0; batch < batches; batch++) {
    struct item *list = NULL;
    for (int i = 0; i < batch_length; i++) {
      struct item *item = malloc(sizeof *item);
      *item = (struct item){list, batch};
      list = item;
    }
    lists[batch % 2] = list;
    if (batch == 10)
      before = resident_kib();
    pthread_barrier_wait(&turn);
  }
  assert(pthread_join(consumer, NULL) == 0);
#ifdef FLAT_MEMORY
  assert(resident_kib() - before < 4096); /* A record for each item would take 25,000 KiB. */
#endif
  return planted("use-after-free") ? lists[0]->value : 0; /* planted use-after-free */
}
