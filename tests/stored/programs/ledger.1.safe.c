/* Rewritten from ledger.c by memsafe-rewrite. Edit that file, not this one. */
#if !(__SIZEOF_POINTER__ == 8 && __SIZEOF_LONG__ == 8 && __SIZEOF_INT__ == 4 && !defined(__CHAR_UNSIGNED__))
#error "rewritten for __SIZEOF_POINTER__ == 8 && __SIZEOF_LONG__ == 8 && __SIZEOF_INT__ == 4 && !defined(__CHAR_UNSIGNED__); run memsafe-rewrite again"
#endif
#include <memsafe.h>
#line 1 "ledger.c"
#include "ledger.h"

static long balance_inner(const struct entry *); long balance(const struct entry *first) {  return balance_inner(first); } static long balance_inner(const struct entry *first) {
  return first ? first->amount + balance_inner(first->next) : 0;
}

long column(const long *amounts, int at) { MEMSAFE_ENTER(column); MEMSAFE_HANDLE(amounts_h) = MEMSAFE_PARAM(0, amounts);
  return MEMSAFE_READ(amounts[at], amounts_h, 10), amounts[at]; /* planted out-of-bounds */
}
#line 1 "<memsafe>"
MEMSAFE_ASSUME_SIZE(struct entry, 16);
