/* Near misses of certain.c: each is correct, or wrong only for some input. */
#include <stdlib.h>
#include <string.h>

int table[8];
struct user { char name[4]; int id; };

void exact(void) { for (int i = 0; i < 8; i++) table[i] = 0; }
void leaves_early(void) { for (int i = 0; i <= 8; i++) { if (!table[i % 8]) break; table[i] = 0; } }
void guarded(void) { for (int i = 0; i <= 8; i++) if (i < 8) table[i] = 0; }
void by_input(int n) { for (int i = 0; i <= n; i++) table[i] = 0; }
void member(struct user *u) { strcpy(u->name, "two"); }
int one_branch(int *p, int c) { if (c) free(p); return c ? 0 : *p; }
int replaced(int *p) { free(p); p = calloc(1, sizeof *p); return p ? *p : 0; }
int failed_realloc(int *p) { int *q = realloc(p, 8); return q ? *q : *p; }
int *kept(void) { static int x; return &x; }
int never(void) { int *p = NULL; return p ? *p : 0; }
int compared(void) { struct user *u = NULL; return u != NULL ? u->id : 0; }
int dead(void) { return sizeof table > 99 ? table[99] : 0; }
