/* Variables and functions that have a second name, by an alias or an asm label. */
/* faults: out-of-bounds out-of-bounds */
/* options: --whole-program */
/* with: other-names.part.c */
/* only: gcc clang */
#include <stdio.h>

static char few[4], many[32];
char *window;
extern char *old_window __attribute__((alias("window")));

char last_of(const char *text, int length) { return text[length - 1]; } /* FAULT 2 */
int through_label(int length);

int main(int argc, char **argv) {
  int fault = argc - 1;
  window = few;
  old_window = fault == 1 ? few : many;
  window[20] = !argv; /* FAULT 1 */
  printf("%d %d %d\n", many[20], last_of(few, 4), through_label(16 + (fault == 2)));
  return 0;
}
