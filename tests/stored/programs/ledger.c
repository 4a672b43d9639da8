#include "ledger.h"

long balance(const struct entry *first) {
  return first ? first->amount + balance(first->next) : 0;
}

long column(const long *amounts, int at) {
  return amounts[at]; /* planted out-of-bounds */
}
