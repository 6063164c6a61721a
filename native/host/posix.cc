// What all systems have in common.
#include <fcntl.h>
#include <sys/stat.h>

#include "host/host.h"

#ifdef __APPLE__
#define st_atim st_atimespec
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec
#define st_birthtim st_birthtimespec
#endif

namespace unlinkat_addon::host {

int describeByStat(int dir, const char* name, Stat* status) {
  struct stat info{};
  const bool isOpenFile = *name == '\0' && dir != AT_FDCWD;
  const int result = isOpenFile
                         ? fstat(dir, &info)
                         : fstatat(dir, *name == '\0' ? "." : name, &info, AT_SYMLINK_NOFOLLOW);
  status->device = static_cast<uint64_t>(info.st_dev);
  status->inode = info.st_ino;
  status->links = info.st_nlink;
  status->size = static_cast<uint64_t>(info.st_size);
  status->mode = info.st_mode;
  status->user = info.st_uid;
  status->group = info.st_gid;
  status->blockSize = static_cast<uint32_t>(info.st_blksize);
  status->blocks = static_cast<uint64_t>(info.st_blocks);
  status->special = static_cast<uint64_t>(info.st_rdev);
  status->accessed = {info.st_atim.tv_sec, info.st_atim.tv_nsec};
  status->modified = {info.st_mtim.tv_sec, info.st_mtim.tv_nsec};
  status->changed = {info.st_ctim.tv_sec, info.st_ctim.tv_nsec};
#ifndef __linux__
  status->born = {info.st_birthtim.tv_sec, info.st_birthtim.tv_nsec};
#endif
  return result;
}

}  // namespace unlinkat_addon::host
