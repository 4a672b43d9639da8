/* streams.h: standard input, which is any text; output, which goes nowhere; and fmemopen. */
#ifndef MEMSAFE_MODELS_STREAMS_H
#define MEMSAFE_MODELS_STREAMS_H
#include "format.h"

typedef struct {
  const unsigned char *text; /* Null for a standard stream. */
  size_t left;
  int pushed, has_pushed, ended;
} stream;

static stream standard_input, standard_output;
stream *stdin = &standard_input, *stdout = &standard_output, *stderr = &standard_output;

stream *fmemopen(void *text, size_t size, const char *mode) {
  if (!text || *mode != 'r' || strchr((char *)mode, '+'))
    __memsafe_give_up("a stream that writes to memory");
  stream *s = calloc(1, sizeof *s);
  s->text = text;
  s->left = size;
  return s;
}

int fclose(stream *s) { return s->text ? free(s), 0 : 0; }
int feof(stream *s) { return s->ended; }
int ferror(stream *s) { return 0 * s->ended; }
int fflush(stream *s) { return s ? ferror(s) : 0; }
int setvbuf(stream *s) { return ferror(s); }

int fgetc(stream *s) {
  int c = end_of_file;
  if (s->has_pushed)
    return s->has_pushed = 0, s->pushed;
  if (s->left)
    s->left--, c = *s->text++;
  else if (s == &standard_input && !s->ended)
    c = __memsafe_input_byte();
  if (c == end_of_file)
    s->ended = 1;
  return c;
}
int getc(stream *s) { return fgetc(s); }
int getchar(void) { return fgetc(stdin); }
int ungetc(int c, stream *s) {
  return c == end_of_file ? c : (s->has_pushed = 1, s->pushed = (unsigned char)c);
}

char *fgets(char *to, int size, stream *s) {
  int length = 0, c = 0;
  while (length + 1 < size && c != '\n' && (c = fgetc(s)) != end_of_file)
    to[length++] = c;
  if (size < 1 || (!length && size > 1))
    return NULL;
  to[length] = 0;
  return to;
}

size_t fread(char *to, size_t size, size_t count, stream *s) {
  size_t length = 0;
  for (int c; length < size * count && (c = fgetc(s)) != end_of_file;)
    to[length++] = c;
  return size ? length / size : 0;
}

long read(int from, char *to, size_t size) {
  if (from)
    __memsafe_give_up("reading a file");
  return fread(to, 1, size, &standard_input);
}

void *realloc(void *, size_t);
long getline(char **line, size_t *room, stream *s) {
  enum { first_room = 120 };
  size_t length = 0;
  if (!*line || !*room)
    *line = malloc(*room = first_room);
  for (int c = 0; c != '\n' && (c = fgetc(s)) != end_of_file; (*line)[length] = 0) {
    if (length + 2 > *room)
      *line = realloc(*line, *room *= 2);
    (*line)[length++] = c;
  }
  return length ? (long)length : -1;
}

long write(int to, const volatile char *text, size_t size) {
  if (size)
    (void)(text[0] + text[size - 1]);
  return to == 1 || to == 2 ? (long)size : __memsafe_guess();
}
size_t fwrite(const char *text, size_t size, size_t count, stream *s) {
  return write(1 + ferror(s), text, size * count), count;
}
int fputc(int c, stream *s) { return ferror(s) + (unsigned char)c; }
int putc(int c, stream *s) { return fputc(c, s); }
int putchar(int c) { return (unsigned char)c; }
int puts(const char *text) { return strlen(text) + 1; }
int fputs(const char *text, stream *s) { return ferror(s) + (puts(text) > 0); }
void perror(const char *text) { puts(text ? text : ""); }
int vfprintf(stream *s, const char *format, va_list rest) {
  return ferror(s) + vprintf(format, rest);
}
int fprintf(stream *s, const char *format, ...) { WITH_REST(vfprintf(s, format, rest)); }

#endif
