/* Walks one large tree again and again, by recursion and through parent links. */
#include <stdio.h>
#include <stdlib.h>

struct node {
  struct node *parent, *left, *right;
  int value;
};

struct node *tree_build(struct node *parent, int lo, int hi) {
  if (lo >= hi)
    return NULL;
  struct node *n = malloc(sizeof(struct node));
  if (n == NULL)
    exit(1);
  int split = lo + (hi - lo) * 2 / 5;
  n->parent = parent;
  n->value = split % 1000;
  n->left = tree_build(n, lo, split);
  n->right = tree_build(n, split + 1, hi);
  return n;
}

long tree_sum(const struct node *n) {
  if (n == NULL)
    return 0;
  return tree_sum(n->left) + n->value + tree_sum(n->right);
}

static struct node *leftmost(struct node *n) {
  while (n->left)
    n = n->left;
  return n;
}

struct node *tree_next(struct node *n) {
  if (n->right)
    return leftmost(n->right);
  while (n->parent && n == n->parent->right)
    n = n->parent;
  return n->parent;
}

void tree_free(struct node *n) {
  if (n == NULL)
    return;
  tree_free(n->left);
  tree_free(n->right);
  free(n);
}

int main(int argc, char **argv) {
  struct node *root = tree_build(NULL, 0, argc > 1 ? atoi(argv[1]) : 500000);
  const int rounds = 150;
  long sum = 0;
  for (int r = 0; r < rounds; r++) {
    for (struct node *n = leftmost(root); n; n = tree_next(n))
      n->value ^= r;
    sum += tree_sum(root);
  }
  printf("%ld\n", sum);
  tree_free(root);
  return 0;
}
