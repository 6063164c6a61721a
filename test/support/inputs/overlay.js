// An overlayfs at m/: the directories that it needs, and the command that mounts it.
'use strict';

const OVERLAY = {
  directories: ['lower/', 'm/', 'upper/', 'work/'],
  mount: 'mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work none m',
};

module.exports = { OVERLAY };
