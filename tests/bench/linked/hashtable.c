/* A growing chained hash table with string keys: counts, look-ups and removals. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct entry {
  struct entry *next;
  char *key;
  unsigned hash, count;
};

struct table {
  struct entry **buckets;
  size_t size, used;
};

static void *xcalloc(size_t count, size_t size) {
  void *p = calloc(count, size);
  if (!p)
    exit(1);
  return p;
}

static unsigned hash_key(const char *key) {
  unsigned h = 2166136261u;
  for (; *key; key++)
    h = (h ^ (unsigned char)*key) * 16777619u;
  return h;
}

static struct entry **find_link(struct table *t, const char *key, unsigned hash) {
  struct entry **link = &t->buckets[hash & (t->size - 1)];
  while (*link && ((*link)->hash != hash || strcmp((*link)->key, key) != 0))
    link = &(*link)->next;
  return link;
}

static void grow(struct table *t) {
  size_t size = t->size * 2;
  struct entry **buckets = xcalloc(size, sizeof *buckets);
  for (size_t i = 0; i < t->size; i++)
    for (struct entry *e = t->buckets[i], *next; e; e = next) {
      next = e->next;
      e->next = buckets[e->hash & (size - 1)];
      buckets[e->hash & (size - 1)] = e;
    }
  free(t->buckets);
  t->buckets = buckets;
  t->size = size;
}

void table_add(struct table *t, const char *key) {
  unsigned hash = hash_key(key);
  struct entry **link = find_link(t, key, hash);
  if (!*link) {
    *link = xcalloc(1, sizeof **link);
    (*link)->key = strcpy(xcalloc(strlen(key) + 1, 1), key);
    (*link)->hash = hash;
    t->used++;
  }
  (*link)->count++;
  if (t->used > 2 * t->size)
    grow(t);
}

unsigned table_count(struct table *t, const char *key) {
  struct entry *e = *find_link(t, key, hash_key(key));
  return e ? e->count : 0;
}

void table_remove(struct table *t, const char *key) {
  struct entry **link = find_link(t, key, hash_key(key)), *e = *link;
  if (!e)
    return;
  *link = e->next;
  free(e->key);
  free(e);
  t->used--;
}

static void spell(char *word, unsigned number) {
  do
    *word++ = (char)('a' + number % 8);
  while (number /= 8);
  *word = '\0';
}

int main(int argc, char **argv) {
  unsigned keys = argc > 1 ? (unsigned)atoi(argv[1]) : 60000, seed = 5;
  struct table t = {xcalloc(16, sizeof(struct entry *)), 16, 0};
  char word[16];
  const int rounds = 7000000;
  unsigned long sum = 0;
  for (int r = 0; r < rounds; r++) {
    seed = seed * 1664525u + 1013904223u;
    spell(word, (seed >> 8) % keys);
    if (r % 8 == 0)
      table_remove(&t, word);
    else if (r % 8 < 4)
      table_add(&t, word);
    else
      sum += table_count(&t, word);
  }
  printf("%lu %zu\n", sum, t.used);
  for (unsigned k = 0; k < keys; k++) {
    spell(word, k);
    table_remove(&t, word);
  }
  free(t.buckets);
  return 0;
}
