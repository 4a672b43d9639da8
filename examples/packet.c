/* Reads a packet from standard input: a type, a length and that many bytes.
 * `memsafe-rewrite --verify` finds the input that breaks it. */
#include <stdio.h>

struct packet {
  char payload[6];
  int trusted;
};

int main(void) {
  struct packet packet = {"", 0};
  int type = getchar(), length = getchar();

  if (type != 'D' || length < 0 || length > (int)sizeof packet.payload)
    return 1;
  for (int i = 0; i < length; i++)
    packet.payload[i] = (char)getchar();
  packet.payload[length] = '\0'; /* BUG */
  printf("%s %d\n", packet.payload, packet.trusted);
  return 0;
}
