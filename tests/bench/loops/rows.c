/* The Game of Life on an array of row pointers. */
#include <stdio.h>
#include <stdlib.h>

static int **grid_new(int height, int width) {
  int **g = malloc(height * sizeof *g);
  if (!g)
    exit(1);
  for (int y = 0; y < height; y++)
    if (!(g[y] = calloc(width, sizeof **g)))
      exit(1);
  return g;
}

static void grid_free(int **g, int height) {
  for (int y = 0; y < height; y++)
    free(g[y]);
  free(g);
}

static void generation(int **next, int **g, int height, int width) {
  for (int y = 1; y < height - 1; y++)
    for (int x = 1; x < width - 1; x++) {
      int around = g[y - 1][x - 1] + g[y - 1][x] + g[y - 1][x + 1] + g[y][x - 1] + g[y][x + 1] +
                   g[y + 1][x - 1] + g[y + 1][x] + g[y + 1][x + 1];
      next[y][x] = (around | g[y][x]) == 3;
    }
}

int main(int argc, char **argv) {
  int height = argc > 1 ? atoi(argv[1]) : 150, width = 2 * height;
  int **now = grid_new(height, width), **next = grid_new(height, width);
  unsigned seed = 99;
  for (int y = 1; y < height - 1; y++)
    for (int x = 1; x < width - 1; x++) {
      seed = seed * 1664525u + 1013904223u;
      now[y][x] = seed >> 30 == 0;
    }
  const int rounds = 6500;
  for (int r = 0; r < rounds; r++) {
    generation(next, now, height, width);
    int **swap = now;
    now = next;
    next = swap;
  }
  unsigned sum = 0;
  for (int y = 0; y < height; y++)
    for (int x = 0; x < width; x++)
      sum = sum * 31 + now[y][x];
  printf("%u\n", sum);
  grid_free(now, height);
  grid_free(next, height);
  return 0;
}
