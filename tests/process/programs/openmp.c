/* Shared, private and reduced variables in parallel regions. */
#include "test.h"
#include <omp.h>

static void put(int *to, int value) { *to = value; }

int main(int argc, char **argv) {
  enum { count = 1000 };
  int *cells = malloc(count * sizeof *cells), *row, limit, team = 0;
  long sum = 0;
  plant(argc, argv);
  limit = count + planted("out-of-bounds");
#pragma omp parallel for num_threads(4)
  for (int i = 0; i < limit; i++)
    cells[i] = i; /* planted out-of-bounds */

#pragma omp parallel for num_threads(4) private(row) reduction(+ : sum) reduction(max : team)
  for (int i = 0; i < 100000; i++) {
    int local;
    row = malloc((i % 7 + 1) * sizeof *row);
    put(&local, cells[i % count]);
    row[i % 7] = local;
    sum += row[i % 7];
    free(row);
    team = omp_get_num_threads();
  }
  assert(sum == 100L * count * (count - 1) / 2 && team == 4);

#pragma omp parallel for num_threads(4) default(none) shared(cells)
  for (int i = 0; i < count; i++)
    cells[i] = -cells[i];
  assert(cells[count - 1] == 1 - count);
  free(cells);
  return 0;
}
