{
  'targets': [
    {
      'target_name': 'unlinkat',
      'conditions': [
        # Windows has no addon: lib/windows/ serves there.
        ['OS=="win"', {'type': 'none'}, {
          'sources': [
            'native/napi/addon.cc',
            'native/napi/lock_call.cc',
            'native/napi/open_call.cc',
            'native/napi/rm_call.cc',
            'native/napi/unlink_call.cc',
            'native/async/dispatcher.cc',
            'native/async/queue.cc',
            'native/core/base/duplicate.cc',
            'native/core/base/sys.cc',
            'native/core/lock/exact_mode.cc',
            'native/core/lock/file_lock.cc',
            'native/core/resolve/open_entry.cc',
            'native/core/resolve/path_at.cc',
            'native/core/resolve/without_fd.cc',
            'native/core/walk/cursor.cc',
            'native/core/walk/tree_walker.cc',
            'native/core/rm/removal.cc',
            'native/core/unlink/funlink.cc',
            'native/core/unlink/open_file.cc',
            'native/core/unlink/timed_out.cc',
            'native/core/unlink/unlink.cc',
            'native/host/posix.cc',
          ],
        }],
        ['OS=="linux"', {'sources': ['native/host/linux.cc']}],
        ['OS=="freebsd"', {'sources': ['native/host/freebsd.cc', 'native/host/bsd.cc']}],
        ['OS=="mac"', {'sources': ['native/host/macos.cc', 'native/host/bsd.cc']}],
      ],
      'include_dirs': [
        'native',
        '<!(node scripts/fingerprint.js build/fingerprint.h)',
        '<!(node -p "require(\'node-addon-api\').include_dir")',
      ],
      'defines': [
        'NAPI_VERSION=8',
        'NAPI_DISABLE_CPP_EXCEPTIONS',
        # Without it, worker.terminate() during a call aborts the process.
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
        'UNLINKAT_VERSION="<!(node -p "require(\'./package.json\').version")"',
      ],
      'cflags_cc': ['-std=gnu++17', '-Wall', '-Wextra', '-fvisibility=hidden'],
      'xcode_settings': {
        'GCC_SYMBOLS_PRIVATE_EXTERN': 'YES',
        'WARNING_CFLAGS': ['-Wall', '-Wextra'],
      },
    },
  ],
}
