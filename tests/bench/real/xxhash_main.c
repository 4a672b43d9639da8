/* Hashes short keys or long buffers with XXH32, XXH64 and XXH3. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define XXH_INLINE_ALL
#include "xxhash.h"

enum { SIZE = 1 << 18, CHUNK = 5000, SHORT_ROUNDS = 12000000, LONG_ROUNDS = 3600 };

static XXH64_hash_t hash_each_way(const unsigned char *data, size_t size, XXH64_hash_t seed) {
  return XXH32(data, size, (XXH32_hash_t)seed) + XXH64(data, size, seed) +
         XXH3_64bits_withSeed(data, size, seed);
}

static XXH64_hash_t hash_in_chunks(const unsigned char *data, size_t size) {
  XXH3_state_t *state = XXH3_createState();
  if (!state)
    exit(1);
  XXH3_128bits_reset(state);
  for (size_t at = 0; at < size; at += CHUNK)
    XXH3_128bits_update(state, data + at, size - at < CHUNK ? size - at : CHUNK);
  XXH128_hash_t hash = XXH3_128bits_digest(state);
  XXH3_freeState(state);
  return hash.low64 ^ hash.high64;
}

int main(int argc, char **argv) {
  int keys = argc == 2 && strcmp(argv[1], "short") == 0;
  if (!keys && (argc != 2 || strcmp(argv[1], "long") != 0)) {
    fprintf(stderr, "usage: %s short|long\n", argv[0]);
    return 2;
  }
  unsigned char *data = malloc(SIZE);
  if (!data)
    return 1;
  for (size_t i = 0; i < SIZE; i++)
    data[i] = (unsigned char)(i * 2654435761u >> 13);
  XXH64_hash_t sum = 0;
  if (keys) {
    for (size_t r = 0; r < SHORT_ROUNDS; r++)
      sum += hash_each_way(data + r * 13 % (SIZE / 2), 1 + r % (r % 4 ? 32 : 240), r);
  } else {
    for (size_t r = 0; r < LONG_ROUNDS; r++)
      sum += hash_each_way(data + r % 64, SIZE - 64, r) + hash_in_chunks(data, SIZE - r % 64);
  }
  printf("%016llx\n", (unsigned long long)sum);
  free(data);
  return 0;
}
