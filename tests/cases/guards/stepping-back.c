/* A cast and a negative index leave an array member, for that access alone. */
/* faults: out-of-bounds use-after-free */
#include <stdio.h>
#include <stdlib.h>

struct packet {
  int size;
  char data[12];
  int end;
};
struct table {
  char *pool;
  char *names[3];
  int end;
};

int trailer(const char *data, int at) {
  int size = ((const int *)data)[-1];
  return at < 0 ? data[-2] : data[size - 1]; /* FAULT 1 */
}

static char *pool_of(char **names) { return ((char **)names)[-1]; }

int main(int argc, char **argv) {
  int fault = argc - 1;
  struct packet packet = {5, "hello", 0};
  struct table table;
  char *pool = calloc(8, 1);
  table.pool = pool;
  pool[3] = trailer(packet.data, argv && fault == 1 ? -1 : 0);
  if (fault == 2)
    free(pool_of(table.names));
  printf("%c\n", pool[3]); /* FAULT 2 */
  return 0;
}
