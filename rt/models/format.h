/* format.h: printf and its kin. What goes to a stream is read but not spelt out. */
#ifndef MEMSAFE_MODELS_FORMAT_H
#define MEMSAFE_MODELS_FORMAT_H
#include "strings.h"

typedef struct {
  char *text;
  size_t room, length;
  int discards;
} sink;

typedef struct {
  char left, plus, space, alternate, zero;
  int width, precision;
  size_t size;
} conversion;

static void put(sink *to, const char *text, size_t length) {
  for (size_t i = 0; i < length && !to->discards; i++, to->length++)
    if (to->length + 1 < to->room)
      to->text[to->length] = text[i];
}

static void put_field(sink *to, const conversion *c, const char *prefix, int zeroes,
                      const char *text, int length) {
  int padding = c->width - (int)strlen(prefix) - zeroes - length;
  for (; !c->left && !c->zero && padding > 0; padding--)
    put(to, " ", 1);
  put(to, prefix, strlen(prefix));
  for (; zeroes > 0 || (!c->left && padding > 0); zeroes-- > 0 ? 0 : padding--)
    put(to, "0", 1);
  put(to, text, length);
  for (; padding > 0; padding--)
    put(to, " ", 1);
}

static void put_integer(sink *to, conversion *c, char letter, unsigned long long value) {
  char digits[24];
  int first = sizeof digits, spare = 64 - 8 * c->size, is_signed = letter == 'd' || letter == 'i';
  unsigned base = letter == 'o' ? 8 : is_signed || letter == 'u' ? 10 : 16;
  const char *prefix = !is_signed ? "" : c->plus ? "+" : c->space ? " " : "";
  value <<= spare;
  if (is_signed && (long long)value < 0)
    prefix = "-", value = -value;
  value >>= spare;
  if (c->alternate && value && base != 10)
    prefix = base == 8 ? "0" : letter == 'X' ? "0X" : "0x";
  for (; value || (first == sizeof digits && c->precision); value /= base)
    digits[--first] = (letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef")[value % base];
  int length = sizeof digits - first;
  c->zero &= c->precision < 0;
  put_field(to, c, prefix, c->precision > length ? c->precision - length : 0, digits + first,
            length);
}

static void put_real(sink *to, conversion *c, char letter, double value) {
  enum { usual_precision = 6 };
  char text[512], format[16] = "%", *at = format + 1;
  int precision = c->precision < 0 ? usual_precision : c->precision;
  if (precision > 99 || (letter | 32) == 'a')
    __memsafe_give_up("this conversion of a real number");
  *at = c->plus ? '+' : ' ', at += c->plus | c->space;
  *at = '#', at += c->alternate;
  *at++ = '.', *at++ = '0' + precision / 10, *at++ = '0' + precision % 10, *at = letter;
  int length = __memsafe_format_real(text, sizeof text, format, value);
  char sign[2] = {isalnum(*text) ? 0 : *text};
  put_field(to, c, sign, 0, text + !!*sign, length - !!*sign);
}

static int read_count(const char **format, va_list *rest) {
  int count = 0;
  if (**format == '*')
    return ++*format, va_arg(*rest, int);
  while (isdigit(**format))
    count = count * 10 + *(*format)++ - '0';
  return count;
}

static const char *read_conversion(const char *f, va_list *rest, conversion *c) {
  for (; *f && strchr("-+ #0'", *f); f++)
    c->left |= *f == '-', c->plus |= *f == '+', c->space |= *f == ' ', c->alternate |= *f == '#',
        c->zero |= *f == '0';
  if ((c->width = read_count(&f, rest)) < 0)
    c->left = 1, c->width = -c->width;
  c->precision = *f == '.' ? (f++, read_count(&f, rest)) : -1;
  for (c->size = sizeof(int); *f && strchr("hlLjzt", *f); f++)
    c->size = *f == 'h'                                ? c->size / 2
              : *f == 'j' || *f == 'L' || f[-1] == 'l' ? sizeof(long long)
                                                       : sizeof(long);
  return f;
}

static void convert(sink *to, const char *f, conversion *c, va_list *rest) {
  if (*f == '%') {
    put(to, f, 1);
  } else if (*f == 's' && f[-1] != 'l') {
    const char *text = va_arg(*rest, char *);
    text = text ? text : "(null)";
    size_t length = strnlen(text, c->precision < 0 ? -1 : (size_t)c->precision);
    if (!to->discards)
      put_field(to, c, "", 0, text, length);
  } else if (*f == 'c') {
    char letter = va_arg(*rest, int);
    put_field(to, c, "", 0, &letter, 1);
  } else if (*f == 'n') {
    long long count = to->discards ? __memsafe_guess() : (long long)to->length;
    __builtin_memcpy(va_arg(*rest, void *), &count, c->size);
  } else if (*f && strchr("diuoxXp", *f)) {
    if (*f == 'p')
      c->size = sizeof(void *), c->alternate = 1;
    unsigned long long value =
        c->size > sizeof(int) ? va_arg(*rest, unsigned long long) : va_arg(*rest, unsigned);
    if (!to->discards)
      put_integer(to, c, *f, value);
  } else if (*f && strchr("fFeEgGaA", *f)) {
    double value = f[-1] == 'L' ? va_arg(*rest, long double) : va_arg(*rest, double);
    if (!to->discards)
      put_real(to, c, *f, value);
  } else {
    __memsafe_give_up("this conversion of printf");
  }
}

static int print(sink to, const char *format, va_list given) {
  va_list rest;
  va_copy(rest, given);
  for (; *format; format++) {
    conversion c = {0};
    if (*format == '%')
      convert(&to, format = read_conversion(format + 1, &rest, &c), &c, &rest);
    else
      put(&to, format, 1);
  }
  if (to.room)
    to.text[to.length < to.room ? to.length : to.room - 1] = 0;
  return to.discards ? __memsafe_guess() : (int)to.length;
}

int vsnprintf(char *to, size_t room, const char *format, va_list rest) {
  return print((sink){to, room}, format, rest);
}
int vsprintf(char *to, const char *format, va_list rest) { return vsnprintf(to, -1, format, rest); }
int vprintf(const char *format, va_list rest) { return print((sink){.discards = 1}, format, rest); }
int vasprintf(char **to, const char *format, va_list rest) {
  return vsprintf(*to = malloc(vsnprintf(NULL, 0, format, rest) + 1), format, rest);
}

#define WITH_REST(call)                                                                            \
  va_list rest;                                                                                    \
  va_start(rest, format);                                                                          \
  return call

int printf(const char *format, ...) { WITH_REST(vprintf(format, rest)); }
int sprintf(char *to, const char *format, ...) { WITH_REST(vsprintf(to, format, rest)); }
int asprintf(char **to, const char *format, ...) { WITH_REST(vasprintf(to, format, rest)); }
int snprintf(char *to, size_t room, const char *format, ...) {
  WITH_REST(vsnprintf(to, room, format, rest));
}

#endif
