/* Builds and frees many short-lived binary trees beside one that stays. */
#include <stdio.h>
#include <stdlib.h>

typedef struct Tree {
  struct Tree *left, *right;
  unsigned label;
} Tree;

static Tree *grow(int depth, unsigned label) {
  Tree *t = malloc(sizeof *t);
  if (!t)
    exit(1);
  t->label = label;
  t->left = depth > 0 ? grow(depth - 1, 2 * label) : NULL;
  t->right = depth > 0 ? grow(depth - 1, 2 * label + 1) : NULL;
  return t;
}

static unsigned fold(const Tree *t) {
  return t ? t->label + 3 * fold(t->left) + fold(t->right) : 0;
}

static void release(Tree *t) {
  if (t) {
    release(t->left);
    release(t->right);
    free(t);
  }
}

int main(int argc, char **argv) {
  int depth = argc > 1 ? atoi(argv[1]) : 16;
  Tree *kept = grow(depth, 1);
  const int rounds = 6000;
  unsigned sum = 0;
  for (int r = 0; r < rounds; r++) {
    Tree *t = grow(depth / 4 + r % 10, r);
    sum += fold(t);
    release(t);
  }
  printf("%u\n", sum + fold(kept));
  release(kept);
  return 0;
}
