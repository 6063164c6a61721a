#!/usr/bin/env bash
# Usage: fetch-musl.sh <Debian architecture>
# Unpacks Debian 13's musl here (Node needs 1.2.4), without a change to the machine's own packages.
set -euo pipefail

archive=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive trixie main" >sources.list
mkdir -p lists/partial

for command in update 'download musl'; do
  apt-get -qq $command -o "APT::Architecture=$1" -o "APT::Architectures=$1" \
    -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=/nonexistent \
    -o "Dir::State=$PWD" -o "Dir::Cache=$PWD" -o Dir::State::status=/dev/null \
    -o APT::Sandbox::User="$(id -un)"
done
dpkg -x musl_*.deb .
