# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# A small part of the guest's root as an initramfs, because 9p does not survive system sleep.

GUEST_IN_MEMORY=$GUEST-$(digest <"${BASH_SOURCE[0]}").cpio

# archive: reads names, and writes an archive of them.
archive() { in_root env -C "$PWD" cpio --quiet --create --format=newc --owner=0:0; }

# needed_libraries FILE...: the shared libraries that those link to, directly or not.
needed_libraries() {
	local found=() new=("$@") name
	while ((${#new[@]})); do
		mapfile -t new < <(
			in_root llvm-readelf --needed-libs "${new[@]/#/$GUEST/}" |
				sed -n "s|^  |$GUEST_LIBRARIES/|p" | sort -u | grep -vxFf <(printf '%s\n' "${found[@]}")
		)
		found+=("${new[@]}")
	done
	for name in "${found[@]}"; do
		while echo "$name" && [[ -L $name ]]; do
			name=${name%/*}/$(readlink "$name")
		done
	done
}

# Without OpenCV, whose libraries are larger than all the rest.
make_guest_in_memory() (
	local binaries
	cd "$GUEST" || exit
	mapfile -t binaries < <(
		printf '%s\n' usr/bin/{busybox,kmod,media-ctl,python3.??,v4l2-ctl,v4l2-compliance}
		find usr/lib/python3* -name 'cv2*' -prune -o -name '*.so' -print
	)
	{
		find . -maxdepth 3 -type d -printf '%P\n'
		find bin etc init lib sbin usr/sbin usr/lib/{ld-*,modules} var/cache/python \
			usr/lib/python3* \( -name tests -o -name 'cv2*' \) -prune -o -print
		printf '%s\n' "${binaries[@]}" usr/bin/{lsmod,pytest,python3,sh} "$GUEST_LIBRARIES"/{blas,lapack}
		needed_libraries "${binaries[@]}"
	} | sed '/^$/d' | LC_ALL=C sort -u | archive >"$GUEST_IN_MEMORY"
)

# write_initramfs FILE: that root, with the checkout and its compiled Python.
write_initramfs() {
	local stage=$1.stage
	cached "$GUEST_IN_MEMORY" make_guest_in_memory
	mkdir -p "$stage/src" "$stage/var/cache/python"
	cp -a "$TOP"/{tests,tools} "$stage/src"
	cp -a "$WORK/pycache" "$stage/var/cache/python/src"
	(cd "$stage" && find . -name target -prune -o -print | archive) | cat "$GUEST_IN_MEMORY" - >"$1"
}
