/* Rewritten from kept.c by memsafe-rewrite. Edit that file, not this one. */
#if !(__SIZEOF_POINTER__ == 8 && __SIZEOF_LONG__ == 8 && __SIZEOF_INT__ == 4 && !defined(__CHAR_UNSIGNED__))
#error "kept.c was rewritten for a build in which __SIZEOF_POINTER__ == 8 && __SIZEOF_LONG__ == 8 && __SIZEOF_INT__ == 4 && !defined(__CHAR_UNSIGNED__); run memsafe-rewrite again with this compiler (--cc) and these flags"
#endif
#define MEMSAFE_WATCH 2
#include <memsafe.h>
#line 1 "kept.c"
/* Uses much of the runtime. The files made from it stand for those that users have committed, so
 * neither it nor they may change. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct item { char name[8]; int *cells; struct item *next; };
static int table[4], *tables[] = {table};

static int total(const int *v, int n, MEMSAFE_HANDLE(v_h)) {
  int sum = 0;
  { if (MEMSAFE_GUARD((n <= 0 || MEMSAFE_COVERS(MEMSAFE_ADDRESS(v), 0, 4 * MEMSAFE_WIDE(n), v_h)))) /* covers v[i] */ { for (int i = 0; i < n; i++)
    sum += v[i]; } else { for (int i = 0; i < n; i++) MEMSAFE_READ(v[i], v_h, 12), sum += v[i]; } } /* planted out-of-bounds */
  return sum;
}

int length(const char *s) { MEMSAFE_ENTER(length); MEMSAFE_HANDLE(s_h) = MEMSAFE_PARAM(0, s); memsafe_bounds ms_b1 MEMSAFE_UNUSED;
  int n = 0;
  { MEMSAFE_HOLD(ms_b1, s_h); while (MEMSAFE_READ_HELD(s[n], ms_b1, 10), s[n])
    n++; }
  return n;
}

static char first(int count, ...) { MEMSAFE_ENTER(first); MEMSAFE_VARARGS(1); MEMSAFE_HANDLE(s_h) = MEMSAFE_INVALID;
  va_list rest;
  MEMSAFE_VA_START(), va_start(rest, count);
  char *s = va_arg(rest, char *); MEMSAFE_DO(ms_s, (s_h = MEMSAFE_VA_ARG(s)));
  MEMSAFE_VA_END(), va_end(rest);
  return MEMSAFE_READ(*s, s_h, 10), *s; /* planted use-after-scope */
}

static struct item *make_inner(const char *, memsafe_handle, memsafe_handle *); struct item *make(const char *name) { MEMSAFE_ENTER(make); MEMSAFE_HANDLE(memsafe_h); struct item *memsafe_r = make_inner(name, MEMSAFE_PARAM(0, name), &memsafe_h); MEMSAFE_RETURN(memsafe_r, memsafe_h); return memsafe_r; } static struct item *make_inner(const char *name, MEMSAFE_HANDLE(name_h), MEMSAFE_RESULT_HANDLE) { memsafe_handle ms_r1 MEMSAFE_UNUSED; MEMSAFE_HANDLE(it_h) = MEMSAFE_INVALID; void *ms_t1 MEMSAFE_UNUSED; memsafe_handle ms_r2 MEMSAFE_UNUSED; void *ms_t2 MEMSAFE_UNUSED;
  struct item *it = memsafe_calloc(1, sizeof *it, &ms_r1), *MEMSAFE_THEN(ms_it, (it_h = ms_r1)), copy;
  ms_t1 = memsafe_malloc(sizeof(int), &ms_r1), ms_t2 = memsafe_realloc(ms_t1, 3 * sizeof(int), ms_r1, &ms_r2, MEMSAFE_SITE(15)), MEMSAFE_WRITE_LIVE(it->cells, it_h, 3), MEMSAFE_STORE(it->cells, ms_t2, ms_r2), it->cells = ms_t2   ;
  MEMSAFE_WRITE_BYTES(it->cells, (3 * sizeof(int)), MEMSAFE_LOAD(it->cells), 3), memset(it->cells, 0, 3 * sizeof(int));
  memsafe_optional_string(MEMSAFE_REF(name, name_h), MEMSAFE_NO_LIMIT, 1, MEMSAFE_SITE(3)), memsafe_sprintf(MEMSAFE_SITE(3), MEMSAFE_REF_IN(it->name, it->name, it_h), (memsafe_size)(sizeof it->name), "%s", name), snprintf(it->name, sizeof it->name, "%s", name);
  MEMSAFE_COPY_AT(copy, *it, 8), MEMSAFE_COPY_AT(copy, *it, 16), copy = *it;
  MEMSAFE_MOVE(it, (&copy), (sizeof copy)), memcpy(it, &copy, sizeof copy);
  { *memsafe_result_handle = it_h; return it; }
}

int main(int argc, char **argv) { MEMSAFE_HANDLE(argv_h) = MEMSAFE_ARGUMENTS(argc, argv); __typeof__(&*"") ms_t1 MEMSAFE_UNUSED; memsafe_handle ms_h1 MEMSAFE_UNUSED; char *ms_t2 MEMSAFE_UNUSED; MEMSAFE_HANDLE(fault_h) = MEMSAFE_INVALID; MEMSAFE_HANDLE(text_h) = MEMSAFE_INVALID; memsafe_handle ms_r1 MEMSAFE_UNUSED; MEMSAFE_HANDLE(it_h) = MEMSAFE_INVALID; MEMSAFE_HANDLE(measure_h) = MEMSAFE_INVALID; memsafe_address ms_f1 MEMSAFE_UNUSED; int ms_t3 MEMSAFE_UNUSED; MEMSAFE_HANDLE(local_id) = 0;
  char *fault = (ms_h1 = MEMSAFE_NULL, ms_t2 = argc > 1 ? (MEMSAFE_READ(argv[1], argv_h, 35), ms_h1 = MEMSAFE_LOAD(argv[1]), argv[1]) : (ms_t1 = "", ms_h1 = MEMSAFE_STATIC_AT(ms_t1, 1), ms_t1), MEMSAFE_STRING(MEMSAFE_REF(ms_t2, ms_h1), MEMSAFE_SITE(17)), strdup(ms_t2      )), *MEMSAFE_THEN(ms_fault, (fault_h = MEMSAFE_ALLOCATED_STRING(fault, 1))), *text = (text_h = fault_h, fault);
  struct item *it = (ms_t1 = "name", make_inner(ms_t1, MEMSAFE_STATIC_AT(ms_t1, 5), &ms_r1)); MEMSAFE_DO(ms_it, (it_h = ms_r1));
  int (*measure)(const char *) = (measure_h = MEMSAFE_UNKNOWN, length), sum = MEMSAFE_SEQUENCE((ms_f1 = MEMSAFE_CALLEE(measure, measure_h, 48), MEMSAFE_CALL(ms_f1, 0x1), MEMSAFE_PASS(0, it->name, MEMSAFE_MEMBER(it->name, it_h))), (MEMSAFE_TARGET(measure, ms_f1)(it->name))) + MEMSAFE_SEQUENCE((MEMSAFE_READ(tables[0][argc], MEMSAFE_LOAD(tables[0]), 68)), (tables[0][argc]));
  memsafe_compare(MEMSAFE_REF(fault, fault_h), MEMSAFE_REF("out-of-bounds", MEMSAFE_UNKNOWN), MEMSAFE_NO_LIMIT, 1, 0, MEMSAFE_SITE(32)), ms_t3 = 3 + !strcmp(fault, "out-of-bounds"), MEMSAFE_READ(it->cells, it_h, 16), sum += total(it->cells, ms_t3   , MEMSAFE_LOAD(it->cells));
  if (memsafe_compare(MEMSAFE_REF(fault, fault_h), MEMSAFE_REF("use-after-scope", MEMSAFE_UNKNOWN), MEMSAFE_NO_LIMIT, 1, 0, MEMSAFE_SITE(8)), !strcmp(fault, "use-after-scope")) {
    char local[] = "x";
    MEMSAFE_BEGIN(local, local_id), text_h = local_id, text = local;
  MEMSAFE_END(local_id); }
  MEMSAFE_CALL(first, 0x2), MEMSAFE_PASS(1, text, text_h), sum += first(1, text);
  MEMSAFE_READ_LIVE(it->cells, it_h, 8), memsafe_free(it->cells, MEMSAFE_LOAD(it->cells), MEMSAFE_SITE(3));
  if (memsafe_compare(MEMSAFE_REF(fault, fault_h), MEMSAFE_REF("use-after-free", MEMSAFE_UNKNOWN), MEMSAFE_NO_LIMIT, 1, 0, MEMSAFE_SITE(8)), !strcmp(fault, "use-after-free"))
    MEMSAFE_READ_LIVE(it->cells, it_h, 12), MEMSAFE_READ(it->cells[0], MEMSAFE_LOAD(it->cells), 12), sum += it->cells[0]; /* planted use-after-free */
  if (memsafe_compare(MEMSAFE_REF(fault, fault_h), MEMSAFE_REF("double-free", MEMSAFE_UNKNOWN), MEMSAFE_NO_LIMIT, 1, 0, MEMSAFE_SITE(8)), !strcmp(fault, "double-free"))
    MEMSAFE_READ_LIVE(it->cells, it_h, 10), memsafe_free(it->cells, MEMSAFE_LOAD(it->cells), MEMSAFE_SITE(5)); /* planted double-free */
  memsafe_free(it, it_h, MEMSAFE_SITE(3));
  memsafe_free(fault, fault_h, MEMSAFE_SITE(3));
  return sum != 4;
}
#line 1 "<memsafe>"
MEMSAFE_ASSUME_SIZE(struct item, 24);
MEMSAFE_CONSTRUCTOR static void memsafe_bind_statics(void) {
  { static const memsafe_binding memsafe_rows[] = {{0, 0, 16}}; MEMSAFE_BIND_ALL(tables, memsafe_rows); }
}
