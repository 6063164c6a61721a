#!/bin/sh
# Usage, in the guest alone: serve.sh <node> <rounds>
# Serves its disk by NFS and SMB, mounts each twice with separate caches, and runs the trials.
set -eu
grep -q '^out /mnt/out 9p' /proc/mounts
node=$1 rounds=$2 trials=$(dirname "$0")/../two-clients.js
for folder in /run /var/lib/nfs /var/lib/samba /var/cache/samba /var/log; do
  mount -t tmpfs none $folder
done
cd /mnt/disk
mkdir -m 777 nfs3 nfs3-locks nfs4 smb folded

mkdir /run/rpcbind /var/lib/nfs/v4recovery /var/lib/nfs/sm /var/lib/samba/private /var/log/samba
touch /var/lib/nfs/etab /var/lib/nfs/rmtab
mount -t nfsd none /proc/fs/nfsd
rpcbind
exportfs -i -o rw,async,no_root_squash,no_subtree_check,fsid=0 '127.0.0.1:/mnt/disk'
rpc.mountd
rpc.statd
rpc.nfsd --grace-time 10 --lease-time 10 4

cat >/run/smb.conf <<END
[global]
map to guest = bad user
guest account = root
load printers = no
[smb]
path = /mnt/disk/smb
guest ok = yes
read only = no
END
smbd --configfile=/run/smb.conf

# Usage: try <name> <arguments of mount>
try() {
  name=$1
  shift
  mkdir -p "/mnt/$name/ours" "/mnt/$name/theirs"
  cd "/mnt/$name"
  for client in ours theirs; do
    # A server may still be starting.
    for _ in 1 2 3 4 5 6; do mount "$@" $client && break || sleep 5; done
    mountpoint -q $client
    # Mounts of one minor version are one client to the server, which would recall no delegation.
    if [ "$name" = NFSv4 ]; then set -- -t nfs -o vers=4.1,nosharecache 127.0.0.1:/nfs4; fi
  done
  RACE_SPREAD=40000 "$node" "$trials" "$rounds" >"/mnt/out/$name.json" || true
}

try NFSv3 -t nfs -o vers=3,nolock,nosharecache 127.0.0.1:/mnt/disk/nfs3
try NFSv4 -t nfs -o vers=4.2,nosharecache 127.0.0.1:/nfs4
try SMB -t cifs -o guest,vers=3.0,nosharesock,mfsymlinks //127.0.0.1/smb
rm -rf /mnt/disk/smb/*
try SMB-noserverino -t cifs -o guest,vers=3.0,nosharesock,noserverino //127.0.0.1/smb
rounds=1
try NFSv3-locks -t nfs -o vers=3,nosharecache 127.0.0.1:/mnt/disk/nfs3-locks

# As on macOS, neither case nor Unicode's two forms tell names apart there.
chattr +F /mnt/disk/folded
TMPDIR=/mnt/disk/folded "$node" --test-name-pattern='names? (with|in any|of every)|named with' \
  "$(dirname "$0")/../../windows/run.js" cli/flags lock/lock lock/sweep rm/paths unlink/drop-in \
  >/mnt/out/folded.txt 2>&1 || true
