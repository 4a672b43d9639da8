/* oracle.h: records what a generated program touches. It shares nothing with the rewriter.
 *
 * Each block is the middle of an arena, so that a plain program can index it in both directions. A
 * run that is of no use as a test, such as one that does not end, exits with status 1. */
#include <stdio.h>
#include <unistd.h>

enum { reach = 600, arena_length = 1 << 16, most_iterations = 2000 };

static long arenas[2][arena_length];
static struct {
  long lowest, highest;
  int lowest_line, highest_line; /* Where each was first touched; 0 for an untouched block. */
} extents[2];
static int iterations;

static void print_extents(void) {
  for (int i = 0; i < 2; i++)
    printf("extent %ld %d %ld %d\n", extents[i].lowest, extents[i].lowest_line, extents[i].highest,
           extents[i].highest_line);
}

static void *origin(int block, long size) {
  char *middle = (char *)&arenas[block][arena_length / 2];
  for (long i = -reach; i <= reach; i++)
    middle[i * size] = CONTENT(i); /* The low byte, on a little-endian machine. */
  return middle;
}

static long within(long index, long length) {
  if (index < 0 || index >= length)
    _exit(1);
  return index;
}

static void *touch(char *base, long index, long size, int line) {
  int block = within(base - (char *)arenas, sizeof arenas) / sizeof arenas[0];
  long at;
  within(index + (1L << 40), 1L << 41); /* Beyond that the address itself may wrap around. */
  at = (base - (char *)&arenas[block][arena_length / 2]) / size + index;
  if (at < -reach || at > reach) {
    print_extents();
    printf("stray %d\n", line);
    _exit(0);
  }
  if (!extents[block].lowest_line || at < extents[block].lowest)
    extents[block].lowest = at, extents[block].lowest_line = line;
  if (!extents[block].highest_line || at > extents[block].highest)
    extents[block].highest = at, extents[block].highest_line = line;
  return base + index * size;
}

#define AT(type, base, index) (*(type *)touch((char *)(base), index, sizeof(type), __LINE__))
#define TICK() within(iterations++, most_iterations)
