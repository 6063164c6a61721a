// Preloaded into a test's child process, this stands between the addon and libc. Calls from
// anywhere else pass through. $FAULTS holds one rule a line, and may change while no call runs:
//
//   call[:name]@n[+]=action
//
// `call` is a system call's name or `*`; `name` is a prefix of its path. The rule applies to the
// nth match, or with `+` from the nth on. The action is an errno to fail with, `kill`, `sleep <ms>`
// or `sh <command>` before the call, or for readdir `untyped` or `skip`.
// Every call's name is appended to the file $FAULTS_TRACE.
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

// NOLINTBEGIN(concurrency-mt-unsafe,bugprone-reserved-identifier,clang-analyzer-security.insecureAPI.*)

enum { kProceed = 0, kUntyped = -1, kSkip = -2, kMostRules = 16, kOpenat2 = 437 };

struct rule {
  char target[128];
  char action[512];
  const char* name;
  long nth;
  long matches;
  int onward;
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct rule rules[kMostRules];
static int rule_count;
static char parsed[4096];

static void parse(const char* text) {
  snprintf(parsed, sizeof parsed, "%s", text);
  for (rule_count = 0; text != NULL && rule_count < kMostRules; text = strchr(text + 1, '\n')) {
    struct rule* rule = &rules[rule_count];
    char when[32];
    if (sscanf(text, " %127[^@]@%31[^=]=%511[^\n]", rule->target, when, rule->action) != 3) return;
    char* colon = strchr(rule->target, ':');
    if (colon != NULL) *colon = '\0';
    rule->name = colon != NULL ? colon + 1 : "";
    rule->nth = strtol(when, NULL, 10);
    rule->onward = strchr(when, '+') != NULL;
    rule->matches = 0;
    rule_count++;
  }
}

static int applies(struct rule* rule, const char* call, const char* path) {
  if (strcmp(rule->target, "*") != 0 && strcmp(rule->target, call) != 0) return 0;
  if (strncmp(path, rule->name, strlen(rule->name)) != 0) return 0;
  rule->matches++;
  return rule->matches == rule->nth || (rule->onward && rule->matches > rule->nth);
}

static int perform(const char* action) {
  if (strcmp(action, "untyped") == 0) return kUntyped;
  if (strcmp(action, "skip") == 0) return kSkip;
  if (strcmp(action, "kill") == 0) kill(getpid(), SIGKILL);
  if (strncmp(action, "sleep ", 6) == 0) usleep(1000 * strtol(action + 6, NULL, 10));
  // NOLINTNEXTLINE(bugprone-command-processor): the test wrote this command
  if (strncmp(action, "sh ", 3) == 0 && system(action + 3) != 0) abort();
  return (int)strtol(action, NULL, 10);
}

static void trace(const char* call) {
  const char* file = getenv("FAULTS_TRACE");
  const int fd = file != NULL ? open(file, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
  if (fd < 0) return;
  dprintf(fd, "%s\n", call);
  close(fd);
}

static int verdict(void* caller, const char* call, const char* path) {
  Dl_info library;
  if (!dladdr(caller, &library) || strstr(library.dli_fname, ".node") == NULL) return kProceed;
  const int saved_errno = errno;
  trace(call);

  const char* actions[kMostRules];
  int count = 0;
  const char* text = getenv("FAULTS");
  pthread_mutex_lock(&mutex);
  if (text != NULL && strcmp(text, parsed) != 0) parse(text);
  for (int index = 0; index < rule_count; index++) {
    if (applies(&rules[index], call, path)) actions[count++] = rules[index].action;
  }
  pthread_mutex_unlock(&mutex);

  int result = kProceed;
  for (int index = 0; index < count && result == kProceed; index++) {
    result = perform(actions[index]);
  }
  errno = result > 0 ? result : saved_errno;
  return result;
}

#define VERDICT(call, path) verdict(__builtin_return_address(0), call, path)
#define REAL(symbol) ((__typeof__(&(symbol)))dlsym(RTLD_NEXT, #symbol))

// NOLINTBEGIN(bugprone-macro-parentheses)
#define WRAP(type, symbol, call, path, failed, parameters, arguments) \
  type symbol parameters { return VERDICT(call, path) > 0 ? failed : REAL(symbol) arguments; }

#define WRAP_INT(symbol, call, path, parameters, arguments) \
  WRAP(int, symbol, call, path, -1, parameters, arguments)

#define WRAP_OPENAT(symbol)                               \
  int symbol(int dir, const char* path, int flags, ...) { \
    va_list rest;                                         \
    va_start(rest, flags);                                \
    const int mode = va_arg(rest, int);                   \
    va_end(rest);                                         \
    if (VERDICT("openat", path) > 0) return -1;           \
    return REAL(symbol)(dir, path, flags, mode);          \
  }
// NOLINTEND(bugprone-macro-parentheses)

WRAP_OPENAT(openat)
WRAP_OPENAT(openat64)
WRAP_INT(__openat64_2, "openat", p, (int d, const char* p, int f), (d, p, f))
WRAP_INT(unlink, "unlink", p, (const char* p), (p))
WRAP_INT(unlinkat, f == 0 ? "unlink" : "rmdir", p, (int d, const char* p, int f), (d, p, f))
// Only the imitation of FreeBSD has it.
WRAP_INT(funlinkat, "funlinkat", p, (int d, const char* p, int e, int f), (d, p, e, f))
WRAP_INT(renameat, "rename", p, (int d, const char* p, int e, const char* q), (d, p, e, q))
WRAP_INT(linkat, "link", p, (int d, const char* p, int e, const char* q, int f), (d, p, e, q, f))
WRAP_INT(flock, "flock", operation == LOCK_UN ? "unlock" : "lock", (int d, int operation),
         (d, operation))
WRAP_INT(fchmod, "fchmod", "", (int d, mode_t mode), (d, mode))
WRAP_INT(getentropy, "getentropy", "", (void* bytes, size_t size), (bytes, size))
WRAP_INT(fstat64, "fstat", "", (int d, struct stat64* s), (d, s))
WRAP_INT(fstatat64, "lstat", p, (int d, const char* p, struct stat64* s, int f), (d, p, s, f))
// What the two above are called in a binary for a glibc before 2.33.
WRAP_INT(__fxstat64, "fstat", "", (int v, int d, struct stat64* s), (v, d, s))
WRAP_INT(__fxstatat64, "lstat", p, (int v, int d, const char* p, struct stat64* s, int f),
         (v, d, p, s, f))
WRAP(ssize_t, readlinkat, "readlink", p, -1, (int d, const char* p, char* to, size_t size),
     (d, p, to, size))
WRAP(char*, getcwd, "getcwd", "", NULL, (char* to, size_t size), (to, size))
WRAP(int, pthread_create, "pthread_create", "", errno,
     (pthread_t * t, const pthread_attr_t* a, void* (*run)(void*), void* data), (t, a, run, data))

// `skip` loses the entry after each one that it returns, as NFS can after deletions.
static long distort(char* entries, long length, int action) {
  long kept = 0;
  int skips = 0;
  for (long at = 0, size = 0; at < length; at += size) {
    struct dirent64* entry = (struct dirent64*)(entries + at);
    size = entry->d_reclen;
    const int isSkipped = skips;
    skips = !isSkipped && action == kSkip && entry->d_name[0] != '.';
    if (action == kUntyped) entry->d_type = DT_UNKNOWN;
    if (isSkipped) continue;
    memmove(entries + kept, entry, size);
    kept += size;
  }
  return kept;
}

// The same for FreeBSD's host files, which list a directory one entry at a time.
struct dirent64* readdir64(DIR* stream) {
  static _Thread_local DIR* skips_in;
  const int action = VERDICT("readdir", "");
  if (action > 0) return NULL;
  struct dirent64* entry = REAL(readdir64)(stream);
  if (entry != NULL && skips_in == stream) entry = REAL(readdir64)(stream);
  skips_in = entry != NULL && action == kSkip && entry->d_name[0] != '.' ? stream : NULL;
  if (entry != NULL && action == kUntyped) entry->d_type = DT_UNKNOWN;
  return entry;
}

long syscall(long number, ...) {
  va_list rest;
  va_start(rest, number);
  void* a[6];
  for (int index = 0; index < 6; index++) a[index] = va_arg(rest, void*);
  va_end(rest);
  if (number == kOpenat2 && VERDICT("openat2", a[1]) > 0) return -1;
  // A rule for `statx` refuses that call alone, and not the older ones that are its fallback.
  const char* text = getenv("FAULTS");
  if (number == SYS_statx && text != NULL && strstr(text, "statx@") && VERDICT("statx", a[1]) > 0) {
    return -1;
  }
  if (number == SYS_statx && VERDICT(*(char*)a[1] ? "lstat" : "fstat", a[1]) > 0) return -1;
  if (number == SYS_name_to_handle_at && VERDICT("handle", a[1]) > 0) return -1;
  if (number == SYS_renameat2 && VERDICT("renameat2", a[1]) > 0) return -1;
  static long (*real)(long, ...);
  if (real == NULL) real = REAL(syscall);
  const int action = number == SYS_getdents64 ? VERDICT("readdir", "") : kProceed;
  if (action > 0) return -1;
  const long result = real(number, a[0], a[1], a[2], a[3], a[4], a[5]);
  return action < 0 && result > 0 ? distort(a[1], result, action) : result;
}

// NOLINTEND(concurrency-mt-unsafe,bugprone-reserved-identifier,clang-analyzer-security.insecureAPI.*)
