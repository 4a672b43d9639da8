/* Pairwise forces over an array of structs with array members.
 * Tags: affine */
#include <stdio.h>
#include <stdlib.h>

typedef struct {
  double pos[3], vel[3], mass;
} Particle;

static void step(Particle *p, int count, double dt) {
  for (int i = 0; i < count; i++)
    for (int j = i + 1; j < count; j++) {
      double d[3], r2 = 1.0;
      for (int k = 0; k < 3; k++) {
        d[k] = p[j].pos[k] - p[i].pos[k];
        r2 += d[k] * d[k];
      }
      double f = dt / r2;
      for (int k = 0; k < 3; k++) {
        p[i].vel[k] += d[k] * f * p[j].mass;
        p[j].vel[k] -= d[k] * f * p[i].mass;
      }
    }
  for (int i = 0; i < count; i++)
    for (int k = 0; k < 3; k++)
      p[i].pos[k] += dt * p[i].vel[k];
}

int main(int argc, char **argv) {
  int count = argc > 1 ? atoi(argv[1]) : 400;
  Particle *p = calloc(count, sizeof *p);
  if (!p)
    return 1;
  for (int i = 0; i < count; i++) {
    p[i].mass = 1 + i % 5;
    for (int k = 0; k < 3; k++)
      p[i].pos[k] = i * (17 + 6 * k) % 101;
  }
  const int rounds = 1200;
  for (int r = 0; r < rounds; r++)
    step(p, count, 0.001);
  double energy = 0;
  for (int i = 0; i < count; i++)
    for (int k = 0; k < 3; k++)
      energy += p[i].mass * p[i].vel[k] * p[i].vel[k];
  printf("%.3f\n", energy);
  free(p);
  return 0;
}
