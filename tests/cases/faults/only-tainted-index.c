/* expect: out-of-bounds */
/* options: --only-tainted */
static int cells[4], chosen;

static void choose(int count) {
  if (count > 1)
    chosen = 4;
}

int main(int argc, char **argv) {
  choose(argc);
  return cells[chosen] + !argv; /* FAULT */
}
