// host.h for macOS, together with bsd.cc.
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>

#include <cstdio>

#include "host/host.h"

namespace unlinkat_addon::host {

#ifdef ENOTCAPABLE
const int kNotCapable = ENOTCAPABLE;
#else
const int kNotCapable = kSyntheticErrno + EXDEV;
#endif

#ifdef O_SEARCH
const int kSearchOnly = O_SEARCH;
#else
const int kSearchOnly = O_RDONLY;
#endif

const int kPathOnly = kSearchOnly;
const int kUnlinkOfDirectory = EPERM;
const bool kHasPathOnly = false;
const bool kHasFunlinkat = false;
const bool kCreatesBeforeEmfile = false;

ErrorNames errorNames() {
  return {{kNotCapable, "ENOTCAPABLE"},
          {EAUTH, "EAUTH"},
          {ENEEDAUTH, "ENEEDAUTH"},
          {EBADRPC, "EBADRPC"},
          {EDEVERR, "EDEVERR"}};
}

// Recent SDKs define O_RESOLVE_BENEATH, but an older kernel would silently ignore the flag.
int openBeneath(int /*dir*/, const char* /*path*/, int /*flags*/) { return unsupported(); }

int funlinkat(int /*dir*/, const char* /*name*/, int /*fd*/, int /*flags*/) {
  return unsupported();
}

int changeMode(int fd, uint32_t mode) { return fchmod(fd, static_cast<mode_t>(mode)); }

int renameNoReplace(int dir, const char* from, const char* to) {
  return renameatx_np(dir, from, dir, to, RENAME_EXCL);
}

bool isMainThread() { return pthread_main_np() != 0; }

}  // namespace unlinkat_addon::host
