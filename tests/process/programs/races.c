/* Threads that never synchronise are the first to need records, shadow memory and statics. */
#include "test.h"
#include <pthread.h>

struct pair {
  char name[4];
  char *text;
};

static char greeting[] = "abc";
static struct pair pairs[4];
static int (*volatile measure)(const char *);

static int length(const char *text) { return (int)strlen(text); }

static void *work(void *argument) {
  struct pair *own = argument;
  for (int round = 0; round < 10; round++) {
    char *blocks[700], local[4];
    for (int i = 0; i < 700; i++)
      blocks[i] = strdup(greeting);
    for (int i = 0; i < 700; i++) {
      own->text = i % 2 ? own->name : local;
      strcpy(own->text, blocks[i]);
      assert(measure(own->text) == measure(greeting));
      free(blocks[i]);
    }
  }
  return own->text;
}

int main(int argc, char **argv) {
  pthread_t threads[4];
  plant(argc, argv);
  measure = length;
  for (int i = 0; i < 4; i++)
    assert(pthread_create(&threads[i], NULL, work, &pairs[i]) == 0);
  for (int i = 0; i < 4; i++)
    assert(pthread_join(threads[i], NULL) == 0);
  return pairs[0].text[3 + planted("out-of-bounds")]; /* planted out-of-bounds */
}
