// Whether a name means the file that the caller holds open.
//
// On a local volume the open file keeps its inode number to itself, and the kernel knows what each
// name means. On a shared one neither holds: names and attributes come from a cache, a server can
// give the number to a new file, and a FUSE server that works by path describes the descriptor as
// whichever file has its name.
#pragma once

#include <string>

#include "core/base/file_id.h"

namespace unlinkat_addon {

class OpenFile {
 public:
  // Before the name is looked at. `initialStat` is from Descriptor::initialStat.
  OpenFile(const CallerFd& file, const FileInfo& initialStat, int dir);

  // What `name` means at this moment.
  [[nodiscard]] Result<FileInfo> look(const std::string& name) const;

  // kReplaced if look() found another file.
  Error compare(const FileInfo& named) const;

  // The same, for an entry that this call has just renamed.
  Error compareMoved(const FileInfo& named) const;

  [[nodiscard]] bool isRemote() const { return host::isRemote(fsType_); }

 private:
  Error compareNow(const FileInfo& named) const;
  Error compareRemote(const FileInfo& named) const;

  const CallerFd& file_;
  const int dir_;
  const host::FsType fsType_;
  const FileInfo initialStat_;
  // The latest that is known of the open file itself.
  FileInfo latestStat_;
};

}  // namespace unlinkat_addon
