/* A variable of a loop's first clause, and a part of its body that stands elsewhere. */
/* faults: out-of-bounds out-of-bounds */
#include <stdio.h>
#include <stdlib.h>

long *reset(long *counter) {
  *counter = 0;
  return counter;
}

int through_alias(const char *text, int length) {
  int sum = 0, i = 0;
  for (long place, *seen = reset(&place); i < length; place++, i++)
    sum += text[*seen] + text[i / 4]; /* FAULT 1 */
  return sum;
}

static char tables[2][4];
static char *table(int which) { return tables[which & 1]; }

int with_detour(const char *text, const char *other, int length, int last) {
  int sum = 0, i, k;
  char *spare;
  for (i = 0; i < length; i++) {
    if (i & 1)
      goto detour;
  back:
    sum += text[sum & 7] + other[i == length - 1 ? last : sum & 1]; /* FAULT 2 */
  }
  return sum;
detour:
  spare = table(i);
  for (k = 0; k < 3; k++)
    sum += spare[spare[k] + k] + text[k];
  goto back;
}

int main(int argc, char **argv) {
  int fault = argc - 1;
  char *text = calloc(7 + (argc > 0), 1), *other = calloc(1 + (argc > 0), 1);
  text[0] = !!argv;
  printf("%d\n", through_alias(text, 8 + (fault == 1)));
  printf("%d\n", with_detour(text, other, 6, 1 + (fault == 2)));
  return 0;
}
