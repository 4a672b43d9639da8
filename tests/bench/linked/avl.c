/* An AVL tree under a mix of insertions, searches and deletions. */
#include <stdio.h>
#include <stdlib.h>

typedef struct avl {
  int key, height;
  struct avl *child[2];
} avl;

static int height(const avl *t) { return t ? t->height : 0; }

static void measure(avl *t) {
  int l = height(t->child[0]), r = height(t->child[1]);
  t->height = 1 + (l > r ? l : r);
}

static avl *lift(avl *t, int side) {
  avl *top = t->child[side];
  t->child[side] = top->child[!side];
  top->child[!side] = t;
  measure(t);
  measure(top);
  return top;
}

static avl *balance(avl *t) {
  int lean = height(t->child[1]) - height(t->child[0]);
  if (abs(lean) < 2) {
    measure(t);
    return t;
  }
  int side = lean > 0;
  avl *heavy = t->child[side];
  if (height(heavy->child[!side]) > height(heavy->child[side]))
    t->child[side] = lift(heavy, !side);
  return lift(t, side);
}

avl *avl_insert(avl *t, int key) {
  if (!t) {
    if (!(t = malloc(sizeof *t)))
      exit(1);
    *t = (avl){key, 1, {NULL, NULL}};
    return t;
  }
  if (key == t->key)
    return t;
  int side = key > t->key;
  t->child[side] = avl_insert(t->child[side], key);
  return balance(t);
}

avl *avl_delete(avl *t, int key) {
  if (!t)
    return NULL;
  if (key != t->key) {
    int side = key > t->key;
    t->child[side] = avl_delete(t->child[side], key);
  } else if (t->child[0] && t->child[1]) {
    const avl *next = t->child[1];
    while (next->child[0])
      next = next->child[0];
    t->key = next->key;
    t->child[1] = avl_delete(t->child[1], t->key);
  } else {
    avl *only = t->child[t->child[0] == NULL];
    free(t);
    return only;
  }
  return balance(t);
}

const avl *avl_find(const avl *t, int key) {
  while (t && t->key != key)
    t = t->child[key > t->key];
  return t;
}

int main(int argc, char **argv) {
  int keys = argc > 1 ? atoi(argv[1]) : 50000;
  avl *root = NULL;
  const int rounds = 3500000;
  unsigned seed = 11;
  long sum = 0;
  for (int r = 0; r < rounds; r++) {
    seed = seed * 1664525u + 1013904223u;
    int key = (int)(seed >> 8) % keys;
    if (r % 4 == 0)
      root = avl_insert(root, key);
    else if (r % 8 == 1)
      root = avl_delete(root, key);
    else
      sum += height(avl_find(root, key));
  }
  printf("%ld %d\n", sum, height(root));
  while (root)
    root = avl_delete(root, root->key);
  return 0;
}
