// The kernel's limit: unlinks <directory>/f0 and on, and prints the milliseconds that took.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const long count = strtol(argv[2], NULL, 10);
  char path[4096];
  const double start = now();
  for (long index = 0; index < count; index++) {
    // NOLINTNEXTLINE(clang-analyzer-security.insecureAPI.*): it is bounded
    snprintf(path, sizeof path, "%s/f%ld", argv[1], index);
    if (unlink(path) != 0) return 1;
  }
  printf("%f\n", now() - start);
  return 0;
}
