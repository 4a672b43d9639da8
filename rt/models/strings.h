/* strings.h: string.h and a little of wchar.h. Each function touches only what it must. */
#ifndef MEMSAFE_MODELS_STRINGS_H
#define MEMSAFE_MODELS_STRINGS_H
#include "numbers.h"

void *memcpy(void *to, const void *from, size_t size) { return __builtin_memcpy(to, from, size); }
void *memmove(void *to, const void *from, size_t size) { return __builtin_memmove(to, from, size); }
void *mempcpy(void *to, const void *from, size_t size) {
  return (char *)__builtin_memcpy(to, from, size) + size;
}
void *memset(void *to, int byte, size_t size) { return __builtin_memset(to, byte, size); }
void bzero(void *to, size_t size) { __builtin_memset(to, 0, size); }

int memcmp(const unsigned char *a, const unsigned char *b, size_t size) {
  if (size)
    (void)(*(volatile char *)&a[size - 1] + *(volatile char *)&b[size - 1]);
  for (size_t i = 0; i < size; i++)
    if (a[i] != b[i])
      return a[i] - b[i];
  return 0;
}

void *memchr(char *s, int byte, size_t size) {
  for (size_t i = 0; i < size; i++)
    if (s[i] == (char)byte)
      return s + i;
  return NULL;
}

void *memrchr(char *s, int byte, size_t size) {
  while (size--)
    if (s[size] == (char)byte)
      return s + size;
  return NULL;
}

size_t strnlen(const char *s, size_t most) {
  size_t length = __memsafe_argument_left(s);
  if (length)
    return length <= most ? length - 1 : most;
  while (length < most && s[length])
    length++;
  return length;
}
size_t strlen(const char *s) { return strnlen(s, -1); }

char *stpcpy(char *to, const char *from) {
  while ((*to = *from++))
    to++;
  return to;
}
char *strcpy(char *to, const char *from) { return stpcpy(to, from), to; }
char *strcat(char *to, const char *from) { return stpcpy(to + strlen(to), from), to; }

char *strncpy(char *to, const char *from, size_t size) {
  size_t length = strnlen(from, size);
  memset(mempcpy(to, from, length), 0, size - length);
  return to;
}

char *strncat(char *to, const char *from, size_t most) {
  *(char *)mempcpy(to + strlen(to), from, strnlen(from, most)) = 0;
  return to;
}

char *strndup(const char *s, size_t most) {
  size_t length = strnlen(s, most);
  return memcpy(calloc(length + 1, 1), s, length);
}
char *strdup(const char *s) { return strndup(s, -1); }

static int compare_text(const char *a, const char *b, size_t most, int folds) {
  for (size_t i = 0; i < most; i++) {
    int x = (unsigned char)a[i], y = (unsigned char)b[i];
    if (folds)
      x = tolower(x), y = tolower(y);
    if (x != y || !x)
      return x - y;
  }
  return 0;
}
int strcmp(const char *a, const char *b) { return compare_text(a, b, -1, 0); }
int strcoll(const char *a, const char *b) { return compare_text(a, b, -1, 0); }
int strncmp(const char *a, const char *b, size_t most) { return compare_text(a, b, most, 0); }
int strcasecmp(const char *a, const char *b) { return compare_text(a, b, -1, 1); }
int strncasecmp(const char *a, const char *b, size_t most) { return compare_text(a, b, most, 1); }

char *strchrnul(char *s, int byte) {
  while (*s && *s != (char)byte)
    s++;
  return s;
}
char *strchr(char *s, int byte) { return *(s = strchrnul(s, byte)) == (char)byte ? s : NULL; }
char *strrchr(char *s, int byte) { return memrchr(s, byte, strlen(s) + 1); }

static char *find_text(char *s, const char *wanted, int folds) {
  size_t length = strlen(wanted);
  for (size_t left = strlen(s); left >= length; left--, s++)
    if (!compare_text(s, wanted, length, folds))
      return s;
  return NULL;
}
char *strstr(char *s, const char *wanted) { return find_text(s, wanted, 0); }
char *strcasestr(char *s, const char *wanted) { return find_text(s, wanted, 1); }

static size_t span(const char *s, char *set, int within) {
  size_t length = 0, count = strlen(set);
  while (s[length] && !memchr(set, s[length], count) != within)
    length++;
  return length;
}
size_t strspn(const char *s, char *set) { return span(s, set, 1); }
size_t strcspn(const char *s, char *set) { return span(s, set, 0); }
char *strpbrk(char *s, char *set) { return *(s += span(s, set, 0)) ? s : NULL; }

char *strsep(char **rest, char *separators) {
  char *token = *rest;
  if (token && (*rest = strpbrk(token, separators)))
    *(*rest)++ = 0;
  return token;
}

char *strtok_r(char *s, char *separators, char **rest) {
  s = s ? s : *rest;
  s += span(s, separators, 1);
  *rest = s + span(s, separators, 0);
  if (**rest)
    *(*rest)++ = 0;
  return *s ? s : NULL;
}

char *strtok(char *s, char *separators) {
  static char *rest;
  return strtok_r(s, separators, &rest);
}

size_t wcslen(const wchar_t *s) {
  size_t length = 0;
  while (s[length])
    length++;
  return length;
}
wchar_t *wcscpy(wchar_t *to, const wchar_t *from) {
  return memcpy(to, from, (wcslen(from) + 1) * sizeof *to);
}
wchar_t *wcscat(wchar_t *to, const wchar_t *from) { return wcscpy(to + wcslen(to), from), to; }

#endif
