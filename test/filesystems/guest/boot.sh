#!/bin/sh
# Usage: boot.sh <kernel folder> <work folder> <command>
# Boots an unpacked Debian kernel under QEMU, and runs the command in it. The guest has no network.
# It sees this machine's files read-only, the work folder as /mnt/out, and an ext4 disk as
# /mnt/disk.
set -eu
kernel=$1
cd "$2"
version=$(ls "$kernel/lib/modules")

mkdir -p initrd/host
cp "$(command -v busybox)" initrd
modprobe -d "$kernel" -S "$version" --show-depends -a virtio_pci 9pnet_virtio 9p |
  awk '$1 == "insmod" && !seen[$2]++ { print $2 }' >modules
xargs cp -t initrd <modules
cat >initrd/init <<END
#!/busybox sh
$(sed 's|.*/|/busybox insmod /|' modules)
/busybox mount -t 9p -o ro,cache=loose,msize=512000 host /host
/busybox mount -t devtmpfs none /host/dev
/busybox mount -t tmpfs none /host/mnt
/busybox mkdir /host/mnt/out /host/mnt/disk
/busybox mount -t 9p out /host/mnt/out
exec /busybox switch_root /host /bin/sh /mnt/out/start
END
chmod +x initrd/init
(cd initrd && find . | cpio --quiet -o -H newc) >initrd.cpio

cat >start <<END
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
mount -t proc none /proc
mount -t sysfs none /sys
modprobe -d "$kernel" -a virtio_blk crc32c_generic ext4 fuse nfsd nfsv3 nfsv4 cifs nls_utf8 \
  cmac ccm gcm ctr ecb ghash_generic sha512_generic drbg
mount /dev/vda /mnt/disk
busybox ip link set lo up
$3
busybox poweroff -f
END

truncate -s 1G disk
mkfs.ext4 -q -O casefold disk
exec qemu-system-x86_64 -m 2G -smp 2 -cpu max -nographic -nic none -no-reboot \
  -kernel "$kernel/boot/vmlinuz-$version" -initrd initrd.cpio \
  -append 'console=ttyS0 loglevel=1 panic=-1 mitigations=off' \
  -drive file=disk,format=raw,if=virtio \
  -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
  -virtfs local,path=.,mount_tag=out,security_model=none
