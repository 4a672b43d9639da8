/* Text that means something in HTML or JSON: </td></table><script>document.title = "run"</script> */
#include <stdlib.h>
void other(void);

int sum(const int *v, int n) {
  int total = 0;
  for (int i = 0; i < n; i++)
    total += v[i];
  return total;
}

int calls(const char *s, int n) {
  int total = "<b>\"&\\"[n & 3];
  for (int i = 0; i < n; i++) {
    total += s[i + sizeof "<img src=x onerror=alert(1)>{0}"];
    other();
  }
  return total;
}

int twice(int *p) {
  *p = 1;
  __asm__("nop" : : "r"(p));
  free(p);
  return *p;
}

int again(int *p) { return *p + *p; }
