/* numbers.h: the classes of characters in the C locale, and the reading of integers. */
#ifndef MEMSAFE_MODELS_NUMBERS_H
#define MEMSAFE_MODELS_NUMBERS_H
#include "primitives.h"

/* Without branches, so that an unknown character makes one path. */
#define BETWEEN(c, first, last) ((unsigned)(c) - (first) <= (unsigned)(last) - (first))
int isupper(int c) { return BETWEEN(c, 'A', 'Z'); }
int islower(int c) { return BETWEEN(c, 'a', 'z'); }
int isalpha(int c) { return isupper(c) | islower(c); }
int isdigit(int c) { return BETWEEN(c, '0', '9'); }
int isalnum(int c) { return isalpha(c) | isdigit(c); }
int isxdigit(int c) { return isdigit(c) | BETWEEN(c | 32, 'a', 'f'); }
int isspace(int c) { return (c == ' ') | BETWEEN(c, '\t', '\r'); }
int isblank(int c) { return (c == ' ') | (c == '\t'); }
int isprint(int c) { return BETWEEN(c, ' ', '~'); }
int isgraph(int c) { return BETWEEN(c, '!', '~'); }
int iscntrl(int c) { return BETWEEN(c, 0, 31) | (c == 127); }
int ispunct(int c) { return isgraph(c) & !isalnum(c); }
int tolower(int c) { return c + 32 * isupper(c); }
int toupper(int c) { return c - 32 * islower(c); }

/* The table behind glibc's macros, with its bits as a little-endian machine has them. */
const unsigned short **__ctype_b_loc(void) {
  enum { first = 128, any = 0x4000, graphic = any | 0x8000, mark = graphic | 4 };
  enum { digit = graphic | 0x1808, upper = graphic | 0x508, lower = graphic | 0x608, hex = 0x1000 };
  static const unsigned short classes[first + 256] = {[first... first + 31] = 2,
                                                      [first + '\t'] = 0x2003,
                                                      [first + '\n' ... first + '\r'] = 0x2002,
                                                      [first + ' '] = any | 0x2001,
                                                      [first + '!' ... first + '~'] = mark,
                                                      [first + '0' ... first + '9'] = digit,
                                                      [first + 'A' ... first + 'F'] = upper | hex,
                                                      [first + 'G' ... first + 'Z'] = upper,
                                                      [first + 'a' ... first + 'f'] = lower | hex,
                                                      [first + 'g' ... first + 'z'] = lower,
                                                      [first + 127] = 2};
  static const unsigned short *table = classes + first;
  return &table;
}

int abs(int n) { return __builtin_abs(n); }
long labs(long n) { return __builtin_labs(n); }
long long llabs(long long n) { return __builtin_llabs(n); }

static int digit_value(int c) {
  enum { none = 99 };
  return isdigit(c) ? c - '0' : isalpha(c) ? (c | 32) - 'a' + 10 : none;
}

/* The number may go up to `most`, or one further if it is negative and `is_signed`. */
static unsigned long long read_integer(char *start, char **end, int base, unsigned long long most,
                                       int is_signed) {
  unsigned long long value = 0;
  char *s = start, *digits;
  int overflows = 0;
  while (isspace(*s))
    s++;
  int negative = *s == '-';
  if (negative || *s == '+')
    s++;
  if ((!base || base == 16) && *s == '0' && (s[1] | 32) == 'x' && isxdigit(s[2]))
    s += 2, base = 16;
  else if (!base)
    base = *s == '0' ? 8 : 10;
  most += negative & is_signed;
  for (digits = s; digit_value(*s) < base; s++) {
    overflows |= value > most / base;
    value = value * base + digit_value(*s);
    overflows |= (value > most) | (value < (unsigned)digit_value(*s));
  }
  if (end)
    *end = s == digits ? start : s;
  if (overflows)
    error_number = out_of_range, value = most;
  return negative && (is_signed || !overflows) ? -value : value;
}

long strtol(char *s, char **end, int base) { return read_integer(s, end, base, __LONG_MAX__, 1); }
long long strtoll(char *s, char **end, int base) {
  return read_integer(s, end, base, __LONG_LONG_MAX__, 1);
}
unsigned long strtoul(char *s, char **end, int base) { return read_integer(s, end, base, -1UL, 0); }
unsigned long long strtoull(char *s, char **end, int base) {
  return read_integer(s, end, base, -1ULL, 0);
}
int atoi(char *s) { return strtol(s, NULL, 10); }
long atol(char *s) { return strtol(s, NULL, 10); }
long long atoll(char *s) { return strtoll(s, NULL, 10); }

#endif
