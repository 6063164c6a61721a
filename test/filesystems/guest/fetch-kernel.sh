#!/bin/sh
# Unpacks Debian's kernel package here, without installing it.
set -eu
apt-get -qq -o APT::Sandbox::User="$(id -un)" download \
  "$(apt-cache depends linux-image-amd64 | awk '$1 == "Depends:" { print $2; exit }')"
dpkg -x linux-image-*.deb .
rm linux-image-*.deb
depmod -b . "$(ls lib/modules)"
