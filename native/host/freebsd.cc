// host.h for FreeBSD, together with bsd.cc.
#include <fcntl.h>
#include <pthread_np.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/host.h"

namespace unlinkat_addon::host {

const int kNotCapable = ENOTCAPABLE;
const int kUnlinkOfDirectory = EPERM;
const int kSearchOnly = O_SEARCH;
const int kPathOnly = O_PATH;
const bool kHasPathOnly = true;
const bool kHasFunlinkat = true;
const bool kCreatesBeforeEmfile = true;

ErrorNames errorNames() {
  return {{ENOTCAPABLE, "ENOTCAPABLE"}, {EINTEGRITY, "EINTEGRITY"},
          {ECAPMODE, "ECAPMODE"},       {EAUTH, "EAUTH"},
          {ENEEDAUTH, "ENEEDAUTH"},     {EBADRPC, "EBADRPC"}};
}

// Confinement comes from this open alone: unlinkat(2) and funlinkat(2) accept AT_RESOLVE_BENEATH
// but ignore it on kernels without the fix for FreeBSD-SA-26:42.unlinkat.
int openBeneath(int dir, const char* path, int flags) {
  return openat(dir, path, flags | O_RESOLVE_BENEATH);
}

int funlinkat(int dir, const char* name, int fd, int flags) {
  return ::funlinkat(dir, name, fd, flags);
}

int changeMode(int fd, uint32_t mode) {
  return fchmodat(fd, "", static_cast<mode_t>(mode), AT_EMPTY_PATH);
}

int renameNoReplace(int /*dir*/, const char* /*from*/, const char* /*to*/) { return unsupported(); }

bool isMainThread() { return pthread_main_np() == 1; }

}  // namespace unlinkat_addon::host
