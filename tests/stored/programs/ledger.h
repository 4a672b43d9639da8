/* The facts files that name ledger.h, ledger.c, clerk.c and tuned.c hold their digests, so none of
 * them may change. */
struct entry {
  struct entry *next;
  long amount;
};
long balance(const struct entry *first);
long column(const long *amounts, int at);
