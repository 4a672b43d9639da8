/* Loops with early exits: linear search and insertion into a sorted array. */
#include <stdio.h>
#include <stdlib.h>

static int index_of(const int *set, int count, int key) {
  for (int i = 0; i < count; i++) {
    if (set[i] == key)
      return i;
    if (set[i] > key)
      break;
  }
  return -1;
}

static void insert_sorted(int *set, int count, int key) {
  int i = count;
  while (i > 0 && set[i - 1] > key) {
    set[i] = set[i - 1];
    i--;
  }
  set[i] = key;
}

int main(int argc, char **argv) {
  int capacity = argc > 1 ? atoi(argv[1]) : 3000;
  int *set = malloc(capacity * sizeof *set);
  if (!set)
    return 1;
  const int rounds = 130;
  unsigned seed = 7;
  long found = 0;
  for (int r = 0; r < rounds; r++) {
    int count = 0;
    while (count < capacity) {
      seed = seed * 1103515245u + 12345u;
      int key = (int)(seed >> 8) % (2 * capacity);
      int at = index_of(set, count, key);
      if (at < 0)
        insert_sorted(set, count++, key);
      else
        found += at;
    }
  }
  printf("%ld\n", found);
  free(set);
  return 0;
}
