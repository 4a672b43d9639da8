/* Breadth-first search over adjacency lists, with a queue of vertex pointers. */
#include <stdio.h>
#include <stdlib.h>

typedef struct Vertex Vertex;

typedef struct Edge {
  Vertex *to;
  struct Edge *next;
} Edge;

struct Vertex {
  Edge *edges;
  Vertex *reached_from;
  int distance;
};

typedef struct {
  Vertex *vertices;
  int count;
} Graph;

static void add_edge(Vertex *from, Vertex *to) {
  Edge *e = malloc(sizeof *e);
  if (!e)
    exit(1);
  e->to = to;
  e->next = from->edges;
  from->edges = e;
}

Graph *graph_random(int count, int degree) {
  Graph *g = malloc(sizeof *g);
  if (!g || !(g->vertices = calloc(count, sizeof(Vertex))))
    exit(1);
  g->count = count;
  unsigned seed = 42;
  for (int i = 0; i < count; i++)
    for (int d = 0; d < degree; d++) {
      seed = seed * 1664525u + 1013904223u;
      add_edge(&g->vertices[i], &g->vertices[(seed >> 8) % count]);
    }
  return g;
}

/* Returns a vertex that is as far from the start as any. */
Vertex *graph_search(Graph *g, Vertex *start) {
  Vertex **queue = malloc(g->count * sizeof *queue);
  if (!queue)
    exit(1);
  for (int i = 0; i < g->count; i++)
    g->vertices[i].distance = -1;
  int head = 0, tail = 0;
  start->distance = 0;
  start->reached_from = NULL;
  queue[tail++] = start;
  while (head < tail) {
    Vertex *v = queue[head++];
    for (Edge *e = v->edges; e; e = e->next)
      if (e->to->distance < 0) {
        e->to->distance = v->distance + 1;
        e->to->reached_from = v;
        queue[tail++] = e->to;
      }
  }
  Vertex *last = queue[tail - 1];
  free(queue);
  return last;
}

void graph_free(Graph *g) {
  for (int i = 0; i < g->count; i++)
    for (Edge *e = g->vertices[i].edges, *next; e; e = next) {
      next = e->next;
      free(e);
    }
  free(g->vertices);
  free(g);
}

int main(int argc, char **argv) {
  Graph *g = graph_random(argc > 1 ? atoi(argv[1]) : 20000, 5);
  const int rounds = 750;
  long sum = 0;
  for (int r = 0; r < rounds; r++)
    for (Vertex *v = graph_search(g, &g->vertices[r % g->count]); v; v = v->reached_from)
      sum += v - g->vertices;
  printf("%ld\n", sum);
  graph_free(g);
  return 0;
}
