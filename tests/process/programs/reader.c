/* A library that reads what others allocated. */
#pragma GCC visibility push(default)
int read_cell(const int *cells, int index) {
  return cells[index]; /* planted out-of-bounds */
}
int read_first(int *const *holder) {
  return **holder; /* planted use-after-free */
}
#pragma GCC visibility pop
