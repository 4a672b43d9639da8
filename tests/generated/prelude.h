/* What generated programs share. Every data pointer in them reaches four elements or one node. */
#include <alloca.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct node {
  int value;
  unsigned level : 3, slot : 2;
  signed delta : 5;
  int items[4];
  int *data;
  struct node *next, *volatile back, *_Atomic peer;
};
struct box { int *cells; int count; struct node *node; };
struct key { const int id; };
struct sealed { struct key keys[2]; void *pointer; };
union either { void *pointer; long bits; };

#ifndef PLANTED
#define PLANTED 0
#endif
enum { planted = PLANTED };

/* In support.c. */
extern const int tail_depth;
void note(long number);
void note_text(const char *text);
void note_place(int number);
int tick(int number);
int far_sum(const int *cells);
void *far_pass(void *pointer);
void *far_bounce(void *pointer, int count, void *back(void *, int));
struct box far_box(struct box box);
void far_free(void *pointer);
void probe_armed(int victim);
void probe_reached(int victim, int line);

#if __has_attribute(musttail)
#define MUSTTAIL __attribute__((musttail))
#else
#define MUSTTAIL
#endif
#define SAME(...) __VA_ARGS__
#define APPLY(macro, ...) macro(__VA_ARGS__)
#define UNPACK(tuple) SAME tuple
#define SECOND(first, second) second
#define PICK(row) SECOND row
#define NOTHING()
#define LATER(...) KEEP NOTHING()(__VA_ARGS__)
#define RESCAN(...) __VA_ARGS__
#define PASTE(left, right) left##right
#define IF(condition) IF_##condition
#define IF_1(...) __VA_ARGS__ DROP
#define IF_0(...) KEEP
#define DROP(...)
#define KEEP(...) __VA_ARGS__
#define TWICE(x) ((void)(x), (x))
#define HOLD(x) ({ __typeof__((x) + 0) held_ = (x); held_; })
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define MIN(a, b) ({ int a_ = (a), b_ = (b); a_ < b_ ? a_ : b_; })
#define QUOTE_(...) #__VA_ARGS__
#define QUOTE(...) QUOTE_(__VA_ARGS__)
#define SHOW(x) (note_text(#x), (x))
#define SHOW_EXPANDED(x) (note_text(QUOTE(x)), (x))
#define HERE(x) (note_place(__LINE__), (x))
#define COUNT(...) sizeof (int[]){__VA_ARGS__} / sizeof(int)
#define AT(pointer, index) (pointer)[index]
#define FIELD(pointer, name) (pointer)->name
#define OWNER(pointer, member) ((struct node *)((char *)(pointer) - offsetof(struct node, member)))
#define BLOCK(...) do { __VA_ARGS__ } while (0)
#define BOTH(...) do { { __VA_ARGS__ } { __VA_ARGS__ } } while (0)
#define EACH(index, count) for (int index = 0; index < (count); index++)
