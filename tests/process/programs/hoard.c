/* Links small blocks together until malloc fails. */
#include <stdlib.h>

void **volatile head;

int main(void) {
  void **block;
  while ((block = malloc(sizeof *block))) {
    *block = head;
    head = block;
  }
  return 0;
}
