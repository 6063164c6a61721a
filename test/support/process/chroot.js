'use strict';
const { execFileSync } = require('node:child_process');
const { scratch } = require('../run/scratch');

/** Node has no chroot, so this addon makes the working directory the root of whoever loads it. */
function chrootAddon() {
  const source = `#include <unistd.h>
    void* napi_register_module_v1(void* env, void* exports) {
      if (chroot(".") != 0 || chdir("/") != 0) _exit(1);
      return exports;
    }`;
  const addon = `${scratch()}/chroot.node`;
  execFileSync('cc', ['-shared', '-fPIC', '-xc', '-', '-o', addon], { input: source });
  return addon;
}

module.exports = { chrootAddon };
