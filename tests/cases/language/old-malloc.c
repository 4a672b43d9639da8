/* faults: out-of-bounds */
/* flags: -w */
extern char *malloc();
extern int printf(const char *, ...);

int main(int argc, char **argv) {
  char *p = malloc(4) + 1;
  p[1 + argc] = !argv; /* FAULT 1 */
  printf("%d\n", p[2]);
  return 0;
}
