/* faults: out-of-bounds use-after-free use-after-free double-free out-of-bounds */
/* flags: -I../../../rt */
#include <memsafe_api.h>
#include <stdio.h>
#include <stdlib.h>

struct pool { char *memory; size_t used; };

static void *take(struct pool *p, size_t size) {
  char *at = p->memory + p->used;
  p->used += size;
  return memsafe_object_begin(at, size); /* FAULT 5 */
}

static void give_back(void *object) {
  *(char *)memsafe_object_end(object) = 0; /* FAULT 4 */
}

int main(int argc, char **argv) {
  int fault = argc - 1;
  struct pool pool = {malloc(64), !argv};
  char *first = take(&pool, 16), *second = take(&pool, 16), *third;
  second[0] = 2;
  first[15 + (fault == 1)] = 1; /* FAULT 1 */
  give_back(first);
  if (fault == 2)
    first[1] = 0; /* FAULT 2 */
  if (fault == 4)
    give_back(first);
  printf("%d\n", second[0]);
  memsafe_objects_end(pool.memory, pool.used);
  pool.used = 16;
  third = take(&pool, fault == 5 ? 49 : 48);
  third[0] = third[47] = 3;
  printf("%d\n", fault == 3 ? second[0] : third[0]); /* FAULT 3 */
  free(pool.memory);
  return 0;
}
