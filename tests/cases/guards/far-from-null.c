/* Pointers in memory that belong to one object, unless they are null plus a large offset. */
/* faults: null-dereference null-dereference out-of-bounds */
/* only: gcc clang */
/* flags: -fPIE -pie */
#include <stdio.h>

static char first[20000], second[20000];
static char *mark, *cursor;

static void set_mark(char *start) { mark = start + 12000; }
static void set_cursor(char *start, long offset) { cursor = start + offset; }
static int at_mark(void) { return *mark; } /* FAULT 1 */
static int at_cursor(void) { return *cursor; } /* FAULT 2 */ /* FAULT 3 */

int main(int argc, char **argv) {
  int fault = argc - 1;
  volatile long offset = fault == 3 ? 20000 : 19999;
  first[12000] = second[19999] = !!argv;
  set_mark(fault == 1 ? NULL : first);
  set_cursor(fault == 2 ? NULL : second, offset);
  printf("%d\n", at_mark());
  printf("%d\n", at_cursor());
  return 0;
}
