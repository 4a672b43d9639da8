/* Scans that stop at the terminator, so only one end of each range is known. */
#include <stdio.h>
#include <stdlib.h>

unsigned count_words(const char *s) {
  unsigned words = 0;
  while (*s) {
    while (*s == ' ')
      s++;
    if (*s)
      words++;
    while (*s && *s != ' ')
      s++;
  }
  return words;
}

void copy_upper(char *to, const char *from) {
  char c;
  while ((c = *from++) != '\0')
    *to++ = c >= 'a' && c <= 'z' ? (char)(c - 'a' + 'A') : c;
  *to = '\0';
}

unsigned hash_text(const char *text) {
  unsigned h = 5381;
  for (size_t i = 0; text[i] != '\0'; i++)
    h = h * 33 + (unsigned char)text[i];
  return h;
}

int main(int argc, char **argv) {
  size_t length = argc > 1 ? strtoul(argv[1], NULL, 10) : 8000;
  char *text = malloc(length + 1), *upper = malloc(length + 1);
  if (!text || !upper)
    return 1;
  for (size_t i = 0; i < length; i++)
    text[i] = i % 7 == 0 || i % 23 == 0 ? ' ' : (char)('a' + i * i % 26);
  text[length] = '\0';
  const int rounds = 24000;
  unsigned sum = 0;
  for (int r = 0; r < rounds; r++) {
    text[r % length] = r % 6 ? (char)('a' + r % 26) : ' ';
    copy_upper(upper, text);
    sum += count_words(text) + hash_text(upper);
  }
  printf("%u\n", sum);
  free(text);
  free(upper);
  return 0;
}
