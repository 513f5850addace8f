/* Bodies under gravity in double precision, and a matrix product in single. */
#include <math.h>
#include <stdio.h>

enum { BODIES = 32, SIDE = 64 };
static double position[BODIES][3], velocity[BODIES][3];
static float left[SIDE][SIDE], product[SIDE][SIDE];

static void advance(void) {
  for (int i = 0; i < BODIES; i++) {
    for (int j = 0; j < BODIES; j++) {
      double apart[3], square = 0.01;
      for (int k = 0; k < 3; k++) {
        apart[k] = position[j][k] - position[i][k];
        square += apart[k] * apart[k];
      }
      double pull = 0.001 / (square * sqrt(square));
      for (int k = 0; k < 3; k++) velocity[i][k] += pull * apart[k];
    }
  }
  for (int i = 0; i < BODIES; i++)
    for (int k = 0; k < 3; k++) position[i][k] += 0.001 * velocity[i][k];
}

static void square_matrix(void) {
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++)
      for (int k = 0; k < SIDE; k++) product[i][j] += left[i][k] * left[k][j];
}

int main(void) {
  for (int i = 0; i < 3 * BODIES; i++) position[i / 3][i % 3] = sin(i);
  for (int i = 0; i < SIDE * SIDE; i++) left[i / SIDE][i % SIDE] = cos(i);
  for (int round = 0; round < 120; round++) {
    for (int step = 0; step < 20; step++) advance();
    square_matrix();
  }
  printf("%a %a\n", position[0][0], product[1][2]);
}
