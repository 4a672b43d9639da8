/* Tables indexed by a byte or a mask: CRC, histogram, substitution and a delay line. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint32_t crc_table[256];

static void crc_init(void) {
  for (uint32_t i = 0; i < 256; i++) {
    uint32_t c = i;
    for (int bit = 0; bit < 8; bit++)
      c = (c >> 1) ^ (c & 1 ? 0xedb88320u : 0);
    crc_table[i] = c;
  }
}

uint32_t crc_update(uint32_t crc, const uint8_t *data, size_t size) {
  for (size_t i = 0; i < size; i++)
    crc = crc_table[(crc ^ data[i]) & 0xff] ^ (crc >> 8);
  return crc;
}

void count_bytes(uint32_t *counts, const uint8_t *data, size_t size) {
  for (size_t i = 0; i < size; i++)
    counts[data[i]]++;
}

void scramble(uint8_t *data, size_t size, const uint8_t *map, uint8_t *ring, size_t mask) {
  for (size_t i = 0; i < size; i++) {
    uint8_t byte = map[data[i]];
    data[i] = byte ^ ring[(i + 17) & mask];
    ring[i & mask] = byte;
  }
}

int main(int argc, char **argv) {
  size_t size = argc > 1 ? strtoul(argv[1], NULL, 10) : 65536;
  size_t ring_size = size > 4096 ? 1024 : 64;
  uint8_t *data = malloc(size), *ring = calloc(ring_size, 1);
  uint32_t *counts = calloc(256, sizeof *counts);
  uint8_t map[256];
  if (!data || !ring || !counts)
    return 1;
  crc_init();
  for (int i = 0; i < 256; i++)
    map[i] = (uint8_t)(i * 167 + 13);
  for (size_t i = 0; i < size; i++)
    data[i] = (uint8_t)(i * i >> 3);
  const int rounds = 1700;
  uint32_t crc = 0xffffffffu;
  for (int r = 0; r < rounds; r++) {
    scramble(data, size, map, ring, ring_size - 1);
    count_bytes(counts, data, size);
    crc = crc_update(crc, data, size);
  }
  printf("%08lx %lu\n", (unsigned long)crc, (unsigned long)counts[crc & 0xff]);
  free(data);
  free(ring);
  free(counts);
  return 0;
}
