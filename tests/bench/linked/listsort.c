/* Merge sort of a singly linked list with a comparison callback. */
#include <stdio.h>
#include <stdlib.h>

struct item {
  struct item *next;
  unsigned id, score;
};

typedef int (*compare_fn)(const struct item *, const struct item *);

static int by_id(const struct item *a, const struct item *b) {
  return (a->id > b->id) - (a->id < b->id);
}

static int by_score(const struct item *a, const struct item *b) {
  return (a->score > b->score) - (a->score < b->score);
}

static struct item *merge(struct item *a, struct item *b, compare_fn compare) {
  struct item *head, **tail = &head;
  while (a && b) {
    if (compare(a, b) <= 0) {
      *tail = a;
      a = a->next;
    } else {
      *tail = b;
      b = b->next;
    }
    tail = &(*tail)->next;
  }
  *tail = a ? a : b;
  return head;
}

struct item *list_sort(struct item *list, compare_fn compare) {
  if (!list || !list->next)
    return list;
  struct item *slow = list;
  for (struct item *fast = list->next; fast && fast->next; fast = fast->next->next)
    slow = slow->next;
  struct item *rest = slow->next;
  slow->next = NULL;
  list = list_sort(list, compare);
  return merge(list, list_sort(rest, compare), compare);
}

int main(int argc, char **argv) {
  int count = argc > 1 ? atoi(argv[1]) : 30000;
  struct item *list = NULL;
  for (int i = 0; i < count; i++) {
    struct item *it = malloc(sizeof *it);
    if (!it)
      return 1;
    it->id = i;
    it->next = list;
    list = it;
  }
  const int rounds = 48;
  unsigned seed = 1, sum = 0;
  for (int r = 0; r < rounds; r++) {
    for (struct item *it = list; it; it = it->next)
      it->score = seed = seed * 1664525u + 1013904223u;
    list = list_sort(list, by_score);
    for (struct item *it = list; it; it = it->next)
      sum = sum * 31 + it->id;
    list = list_sort(list, by_id);
  }
  printf("%u\n", sum);
  while (list) {
    struct item *next = list->next;
    free(list);
    list = next;
  }
  return 0;
}
