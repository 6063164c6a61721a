// Preloaded into a test's child process, this stands between the addon and libc. Calls from
// anywhere else pass through. $FAULTS holds one rule a line, and may change while no call runs:
//
//   call[:name]@n[+]=action
//
// `call` is a system call's name, `**` for any call, or `*` for any but the auxiliary ones that are
// listed below. `name` is a prefix of its path. The rule applies to the nth match, or with `+` from
// the nth on. The action is one of these:
//
//   <errno>                the call fails with it
//   kill, sleep <ms>       before the call
//   sh <command>           before the call
//   exchange <a> <b>       before the call, these four change the tree as another process could.
//   move <from> <to>       They need no fd and no process, and a path may not have a space.
//   replace <from> <to>    Only `replace` overwrites.
//   delete <path>
//   untyped, skip          for readdir: it gives no types, or loses every other entry
//   type <magic>           for statfs: it reports this type of file system
//   links <n>              for fstat: it reports this many links
//   count                  for getentropy: it gives 1, 2, 3 and so on
//
// With $FAULTS_SAME_TIMES set, statx gives every file the same birth time, ctime and mtime.
// With $FAULTS_SAME_INODE set, it gives every directory the same inode number.
//
// The name of each call that `*` matches is appended to the file $FAULTS_TRACE. A fuller log goes
// to the open fd $FAULTS_LOG_FD. It has a line for every call and every change of the tree:
//
//   call <tab> inode that its path leads to <tab> path <tab> second path
//   =action <tab> inode that it has destroyed <tab> its errno
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

// NOLINTBEGIN(concurrency-mt-unsafe,bugprone-reserved-identifier,clang-analyzer-security.insecureAPI.*)

// What a wrapper is to do. A positive number is an errno to fail with.
enum { kProceed = 0, kUntyped = -1, kSkip = -2, kGiveValue = -3 };
enum { kMostRules = 16, kOpenat2 = 437, kCachedCallers = 1024 };

static const char* const kAuxiliaryCalls[] = {"statfs", "fcntl",   "lseek",
                                              "mkdir",  "unshare", "chdir"};

static void* find_next(void* _Atomic* cache, const char* symbol) {
  if (*cache == NULL) *cache = dlsym(RTLD_NEXT, symbol);
  return *cache;
}

// The function that this library hides. It is looked up once for each place of use.
#define REAL(symbol)                                   \
  ({                                                   \
    static void* _Atomic cache;                        \
    (__typeof__(&(symbol)))find_next(&cache, #symbol); \
  })

struct step {
  const char* call;
  int dir;
  const char* path;  // It is empty for a call on the fd `dir` itself.
  const char* second_path;
};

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
static _Thread_local long value_to_give;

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

static int is_auxiliary(const char* call) {
  for (size_t index = 0; index < sizeof kAuxiliaryCalls / sizeof *kAuxiliaryCalls; index++) {
    if (strcmp(call, kAuxiliaryCalls[index]) == 0) return 1;
  }
  return 0;
}

static int applies(struct rule* rule, const struct step* step) {
  const int is_named = strcmp(rule->target, step->call) == 0 || strcmp(rule->target, "**") == 0 ||
                       (strcmp(rule->target, "*") == 0 && !is_auxiliary(step->call));
  if (!is_named || strncmp(step->path, rule->name, strlen(rule->name)) != 0) return 0;
  rule->matches++;
  return rule->matches == rule->nth || (rule->onward && rule->matches > rule->nth);
}

// Zero if the path leads to nothing.
static unsigned long long inode_of(int dir, const char* path) {
  struct statx info;
  const int flags = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_STATX_DONT_SYNC;
  return REAL(syscall)(SYS_statx, dir, path, flags, STATX_INO, &info) == 0 ? info.stx_ino : 0;
}

static int log_fd(void) {
  const char* number = getenv("FAULTS_LOG_FD");
  return number != NULL ? (int)strtol(number, NULL, 10) : -1;
}

static void write_log(int fd, const char* name, unsigned long long inode, const char* third,
                      const char* fourth) {
  char line[1024];
  snprintf(line, sizeof line, "%s\t%llu\t%.400s\t%.400s\n", name, inode, third, fourth);
  if (write(fd, line, strlen(line)) < 0) abort();
}

// Does nothing if the action is no change of the tree.
static void change_tree(const char* action) {
  char verb[16] = "=";
  char first[256];
  char second[256];
  if (sscanf(action, "%14s %255s %255s", verb + 1, first, second) < 2) return;
  const int fd = log_fd();
  unsigned long long destroyed = 0;
  long result = 0;
  if (strcmp(verb, "=exchange") == 0) {
    result = REAL(syscall)(SYS_renameat2, AT_FDCWD, first, AT_FDCWD, second, RENAME_EXCHANGE);
  } else if (strcmp(verb, "=move") == 0) {
    result = REAL(syscall)(SYS_renameat2, AT_FDCWD, first, AT_FDCWD, second, RENAME_NOREPLACE);
  } else if (strcmp(verb, "=replace") == 0) {
    if (fd >= 0) destroyed = inode_of(AT_FDCWD, second);
    result = REAL(syscall)(SYS_renameat2, AT_FDCWD, first, AT_FDCWD, second, 0);
  } else if (strcmp(verb, "=delete") == 0) {
    if (fd >= 0) destroyed = inode_of(AT_FDCWD, first);
    result = REAL(syscall)(SYS_unlinkat, AT_FDCWD, first, 0);
    if (result < 0) result = REAL(syscall)(SYS_unlinkat, AT_FDCWD, first, AT_REMOVEDIR);
  } else {
    return;
  }
  char error[16];
  snprintf(error, sizeof error, "%d", result < 0 ? errno : 0);
  if (fd >= 0) write_log(fd, verb, result < 0 ? 0 : destroyed, error, "");
}

static int perform(const struct rule* rule) {
  const char* action = rule->action;
  if (strcmp(action, "untyped") == 0) return kUntyped;
  if (strcmp(action, "skip") == 0) return kSkip;
  if (strcmp(action, "count") == 0) {
    value_to_give = rule->matches;
    return kGiveValue;
  }
  if (strncmp(action, "type ", 5) == 0 || strncmp(action, "links ", 6) == 0) {
    value_to_give = strtol(strchr(action, ' '), NULL, 0);
    return kGiveValue;
  }
  if (strcmp(action, "kill") == 0) kill(getpid(), SIGKILL);
  if (strncmp(action, "sleep ", 6) == 0) usleep(1000 * strtol(action + 6, NULL, 10));
  // NOLINTNEXTLINE(bugprone-command-processor): the test wrote this command
  if (strncmp(action, "sh ", 3) == 0 && system(action + 3) != 0) abort();
  change_tree(action);
  return (int)strtol(action, NULL, 10);
}

static void trace(const char* call) {
  const char* file = is_auxiliary(call) ? NULL : getenv("FAULTS_TRACE");
  const int fd = file != NULL ? open(file, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
  if (fd < 0) return;
  dprintf(fd, "%s\n", call);
  close(fd);
}

// dladdr(3) takes longer than most system calls, so its answers are cached.
static int is_in_addon(void* caller) {
  static _Atomic uintptr_t cache[kCachedCallers];  // Twice the address, plus the answer.
  _Atomic uintptr_t* slot = &cache[(uintptr_t)caller % kCachedCallers];
  uintptr_t cached = *slot;
  if (cached >> 1 != (uintptr_t)caller) {
    Dl_info library;
    const int answer = dladdr(caller, &library) && strstr(library.dli_fname, ".node") != NULL;
    *slot = cached = (uintptr_t)caller << 1 | answer;
  }
  return (int)(cached & 1);
}

static int verdict(void* caller, struct step step) {
  if (!is_in_addon(caller)) return kProceed;
  const int saved_errno = errno;
  trace(step.call);

  const struct rule* applying[kMostRules];
  int count = 0;
  const char* text = getenv("FAULTS");
  pthread_mutex_lock(&mutex);
  if (text != NULL && strcmp(text, parsed) != 0) parse(text);
  for (int index = 0; index < rule_count; index++) {
    if (applies(&rules[index], &step)) applying[count++] = &rules[index];
  }
  pthread_mutex_unlock(&mutex);

  int result = kProceed;
  for (int index = 0; index < count && result == kProceed; index++) {
    result = perform(applying[index]);
  }
  const int fd = log_fd();
  if (fd >= 0) {
    const char* second = step.second_path != NULL ? step.second_path : "";
    write_log(fd, step.call, inode_of(step.dir, step.path), step.path, second);
  }
  errno = result > 0 ? result : saved_errno;
  return result;
}

#define VERDICT2(call, dir, path, second) \
  verdict(__builtin_return_address(0), (struct step){call, dir, path, second})
#define VERDICT(call, dir, path) VERDICT2(call, dir, path, NULL)

// NOLINTBEGIN(bugprone-macro-parentheses)
#define WRAP(type, symbol, verdict, failed, parameters, arguments) \
  type symbol parameters { return verdict > 0 ? failed : REAL(symbol) arguments; }

#define WRAP_INT(symbol, verdict, parameters, arguments) \
  WRAP(int, symbol, verdict, -1, parameters, arguments)

#define WRAP_OPENAT(symbol)                               \
  int symbol(int dir, const char* path, int flags, ...) { \
    va_list rest;                                         \
    va_start(rest, flags);                                \
    const int mode = va_arg(rest, int);                   \
    va_end(rest);                                         \
    if (VERDICT("openat", dir, path) > 0) return -1;      \
    return REAL(symbol)(dir, path, flags, mode);          \
  }

// The commands that read or set an fd's flags cannot fail, and are no steps.
#define WRAP_FCNTL(symbol)                                                                   \
  int symbol(int fd, int command, ...) {                                                     \
    va_list rest;                                                                            \
    va_start(rest, command);                                                                 \
    void* argument = va_arg(rest, void*);                                                    \
    va_end(rest);                                                                            \
    if (command != F_GETFL && command != F_SETFL && VERDICT("fcntl", fd, "") > 0) return -1; \
    return REAL(symbol)(fd, command, argument);                                              \
  }
// NOLINTEND(bugprone-macro-parentheses)

WRAP_OPENAT(openat)
WRAP_OPENAT(openat64)
WRAP_FCNTL(fcntl)
WRAP_FCNTL(fcntl64)
WRAP_INT(__openat64_2, VERDICT("openat", d, p), (int d, const char* p, int f), (d, p, f))
WRAP_INT(unlink, VERDICT("unlink", AT_FDCWD, p), (const char* p), (p))
WRAP_INT(unlinkat, VERDICT(f == 0 ? "unlink" : "rmdir", d, p), (int d, const char* p, int f),
         (d, p, f))
// Only the imitation of FreeBSD has it.
int funlinkat(int d, const char* p, int e, int f);
WRAP_INT(funlinkat, VERDICT("funlinkat", d, p), (int d, const char* p, int e, int f), (d, p, e, f))
WRAP_INT(renameat, VERDICT2("rename", d, p, q), (int d, const char* p, int e, const char* q),
         (d, p, e, q))
WRAP_INT(linkat, VERDICT2("link", d, p, q), (int d, const char* p, int e, const char* q, int f),
         (d, p, e, q, f))
WRAP_INT(mkdirat, VERDICT("mkdir", d, p), (int d, const char* p, mode_t mode), (d, p, mode))
WRAP_INT(flock, VERDICT("flock", d, operation == LOCK_UN ? "unlock" : "lock"),
         (int d, int operation), (d, operation))
WRAP_INT(fchmod, VERDICT("fchmod", d, ""), (int d, mode_t mode), (d, mode))
WRAP_INT(fstat64, VERDICT("fstat", d, ""), (int d, struct stat64* s), (d, s))
WRAP_INT(fstatat64, VERDICT("lstat", d, p), (int d, const char* p, struct stat64* s, int f),
         (d, p, s, f))
// What the two above are called in a binary for a glibc before 2.33.
WRAP_INT(__fxstat64, VERDICT("fstat", d, ""), (int v, int d, struct stat64* s), (v, d, s))
WRAP_INT(__fxstatat64, VERDICT("lstat", d, p),
         (int v, int d, const char* p, struct stat64* s, int f), (v, d, p, s, f))
// The imitation of FreeBSD calls this as its fstatfs.
WRAP_INT(statx, VERDICT("statfs", d, p), (int d, const char* p, int f, unsigned m, struct statx* s),
         (d, p, f, m, s))
WRAP_INT(unshare, VERDICT("unshare", -1, ""), (int flags), (flags))
WRAP_INT(chdir, VERDICT("chdir", AT_FDCWD, p), (const char* p), (p))
WRAP(off64_t, lseek64, VERDICT("lseek", d, ""), -1, (int d, off64_t to, int from), (d, to, from))
WRAP(ssize_t, readlinkat, VERDICT("readlink", d, p), -1,
     (int d, const char* p, char* to, size_t size), (d, p, to, size))
WRAP(char*, getcwd, VERDICT("getcwd", -1, ""), NULL, (char* to, size_t size), (to, size))
WRAP(int, pthread_create, VERDICT("pthread_create", -1, ""), errno,
     (pthread_t * t, const pthread_attr_t* a, void* (*run)(void*), void* data), (t, a, run, data))

int getentropy(void* bytes, size_t size) {
  const int action = VERDICT("getentropy", -1, "");
  if (action > 0) return -1;
  if (action != kGiveValue || size != sizeof value_to_give) return REAL(getentropy)(bytes, size);
  memcpy(bytes, &value_to_give, size);
  return 0;
}

int fstatfs64(int fd, struct statfs64* info) {
  const int action = VERDICT("statfs", fd, "");
  if (action > 0 || REAL(fstatfs64)(fd, info) < 0) return -1;
  if (action == kGiveValue) info->f_type = value_to_give;
  return 0;
}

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
  static _Thread_local struct dirent64 copy;
  const int action = VERDICT("readdir", dirfd(stream), "");
  if (action > 0) return NULL;
  struct dirent64* entry = REAL(readdir64)(stream);
  if (entry != NULL && action == kSkip && entry->d_name[0] != '.') {
    // The next readdir may overwrite the entry.
    entry = memcpy(&copy, entry, entry->d_reclen);
    REAL(readdir64)(stream);
  }
  if (entry != NULL && action == kUntyped) entry->d_type = DT_UNKNOWN;
  return entry;
}

static void alter_stats(struct statx* info, int action) {
  if (getenv("FAULTS_SAME_TIMES") != NULL) {
    info->stx_btime = info->stx_ctime = info->stx_mtime = (struct statx_timestamp){.tv_sec = 1};
  }
  if (getenv("FAULTS_SAME_INODE") != NULL && S_ISDIR(info->stx_mode)) info->stx_ino = 1;
  if (action == kGiveValue) info->stx_nlink = value_to_give;
}

long syscall(long number, ...) {
  va_list rest;
  va_start(rest, number);
  void* a[6];
  for (int index = 0; index < 6; index++) a[index] = va_arg(rest, void*);
  va_end(rest);
  const int dir = (int)(long)a[0];
  if (number == kOpenat2 && VERDICT("openat2", dir, a[1]) > 0) return -1;
  // A rule for `statx` refuses that call alone, and not the older ones that are its fallback.
  const char* text = getenv("FAULTS");
  const int has_statx_rule = number == SYS_statx && text != NULL && strstr(text, "statx@");
  if (has_statx_rule && VERDICT("statx", dir, a[1]) > 0) return -1;
  const int stat_action =
      number == SYS_statx ? VERDICT(*(char*)a[1] ? "lstat" : "fstat", dir, a[1]) : kProceed;
  if (stat_action > 0) return -1;
  if (number == SYS_name_to_handle_at && VERDICT("handle", dir, a[1]) > 0) return -1;
  if (number == SYS_renameat2 && VERDICT2("renameat2", dir, a[1], a[3]) > 0) return -1;
  const int action = number == SYS_getdents64 ? VERDICT("readdir", dir, "") : kProceed;
  if (action > 0) return -1;
  const long result = REAL(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
  if (number == SYS_statx && result == 0) alter_stats(a[4], stat_action);
  return action < 0 && result > 0 ? distort(a[1], result, action) : result;
}

// NOLINTEND(concurrency-mt-unsafe,bugprone-reserved-identifier,clang-analyzer-security.insecureAPI.*)
