/* Rewritten from clerk.c by memsafe-rewrite. Edit that file, not this one. */
#if !(__SIZEOF_POINTER__ == 8 && __SIZEOF_LONG__ == 8 && __SIZEOF_INT__ == 4 && !defined(__CHAR_UNSIGNED__))
#error "rewritten for __SIZEOF_POINTER__ == 8 && __SIZEOF_LONG__ == 8 && __SIZEOF_INT__ == 4 && !defined(__CHAR_UNSIGNED__); run memsafe-rewrite again"
#endif
#define MEMSAFE_MAIN
#define MEMSAFE_WATCH 2
#include <memsafe.h>
#line 1 "clerk.c"
#include "ledger.h"
#include <stdlib.h>

int main(int argc, char **argv) { MEMSAFE_HANDLE(argv_h) = MEMSAFE_ARGUMENTS(argc, argv); memsafe_handle ms_r1 MEMSAFE_UNUSED; MEMSAFE_HANDLE(only_h) = MEMSAFE_INVALID; MEMSAFE_HANDLE(amounts_h) = MEMSAFE_INVALID;
  char fault = argc > 1 ? (MEMSAFE_READ(argv[1], argv_h, 27), MEMSAFE_READ(argv[1][0], MEMSAFE_LOAD(argv[1]), 27), argv[1][0]) : 0;
  struct entry *only = memsafe_calloc_at(1, sizeof *only, &ms_r1, MEMSAFE_HERE); MEMSAFE_DO(ms_only, (only_h = ms_r1));
  long *amounts = memsafe_calloc_at(argc + 2, sizeof *amounts, &ms_r1, MEMSAFE_HERE); MEMSAFE_DO(ms_amounts, (amounts_h = ms_r1));
  long sum = balance(only) + MEMSAFE_SEQUENCE((MEMSAFE_CALL(column, 0x1), MEMSAFE_PASS(0, amounts, amounts_h)), (column(amounts, argc + 1 + (fault == 'o'))));
  if (fault == 'u')
    memsafe_free(only, only_h, MEMSAFE_SITE(5));
  return MEMSAFE_READ_LIVE(only->amount, only_h, 22), (int)(sum + only->amount); /* planted use-after-free */
}
#line 1 "<memsafe>"
MEMSAFE_ASSUME_SIZE(struct entry, 16);
