// FreeBSD's header of that name, for `npm run test:freebsd`.
#pragma once

#include <sys/syscall.h>
#include <unistd.h>

static inline int pthread_main_np(void) { return syscall(SYS_gettid) == getpid(); }
