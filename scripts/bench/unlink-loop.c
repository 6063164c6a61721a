// Usage: unlink-loop <directory> <count> <threads, 1 or 2>
// The kernel's limit: unlinks <directory>/f0 and on, and prints the milliseconds that took.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

struct share {
  const char* directory;
  long first;
  long end;
};

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec * 1e3 + (double)time.tv_nsec / 1e6;
}

static void* unlink_share(void* data) {
  const struct share* share = data;
  char path[4096];
  for (long index = share->first; index < share->end; index++) {
    // NOLINTNEXTLINE(clang-analyzer-security.insecureAPI.*): it is bounded
    snprintf(path, sizeof path, "%s/f%ld", share->directory, index);
    if (unlink(path) != 0) _exit(1);
  }
  return NULL;
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const long count = strtol(argv[2], NULL, 10);
  const long middle = argv[3][0] == '2' ? count / 2 : count;
  struct share mine = {argv[1], 0, middle};
  struct share other = {argv[1], middle, count};
  const double start = now();
  pthread_t helper;
  if (pthread_create(&helper, NULL, unlink_share, &other) != 0) return 1;
  unlink_share(&mine);
  pthread_join(helper, NULL);
  printf("%f\n", now() - start);
  return 0;
}
