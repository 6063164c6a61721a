// The loader tries the glibc prebuild first, and on arm64 musl would load it. This import, which
// musl lacks, makes that fail, so that the loader goes on to the right one.
extern "C" const char* gnu_get_libc_version();

namespace {

const char* (*volatile const kOnlyInGlibc)() = gnu_get_libc_version;

[[gnu::constructor]] void keepImport() { kOnlyInGlibc(); }

}  // namespace
