{
  'targets': [
    {
      'target_name': 'unlinkat',
      'conditions': [
        # Windows has no addon: lib/windows/ serves there.
        ['OS=="win"', {'type': 'none'}, {
          'sources': [
            'native/addon.cc',
            'native/alarm.cc',
            'native/dispatcher.cc',
            'native/doorbell.cc',
            'native/gate.cc',
            'native/queue.cc',
            'native/rm_call.cc',
            'native/root.cc',
            'native/unlink_call.cc',
            'native/values.cc',
            'native/core/aside.cc',
            'native/core/descriptor.cc',
            'native/core/directory_lock.cc',
            'native/core/funlink.cc',
            'native/core/held_file.cc',
            'native/core/place.cc',
            'native/core/rm/crew.cc',
            'native/core/rm/descent.cc',
            'native/core/rm/listing.cc',
            'native/core/rm/removal.cc',
            'native/core/sys.cc',
            'native/core/trail.cc',
            'native/core/unlink.cc',
            'native/core/walk.cc',
            'native/host/posix.cc',
          ],
        }],
        ['OS=="linux"', {'sources': ['native/host/linux.cc']}],
        ['OS=="freebsd"', {'sources': ['native/host/freebsd.cc', 'native/host/bsd.cc']}],
        ['OS=="mac"', {'sources': ['native/host/macos.cc', 'native/host/bsd.cc']}],
      ],
      'include_dirs': ['native', '<!(node -p "require(\'node-addon-api\').include_dir")'],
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
