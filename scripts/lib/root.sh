# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The build root: a Debian tree with the toolchain and QEMU, entered without privileges.

# shellcheck source=scripts/lib/debian.sh
. "$TOP/scripts/lib/debian.sh"

ROOT=$CACHE/root-$(words "$TOP/scripts/config/build-root.packages" | digest)

make_root() {
	need mmdebstrap:mmdebstrap
	logged "Making the build root (about 2 minutes)" "$ROOT.log" \
		bootstrap "$ROOT" "$TOP/scripts/config/build-root.packages" --variant=apt
}

# Host paths that in_root shows at their own names, beside the checkout and the cache.
ROOT_BINDS=()

# in_root COMMAND...: runs COMMAND with the build root's tools.
in_root() {
	if [[ -n ${V4L2_RUST_IN_ROOT:-} ]]; then
		"$@"
		return
	fi
	local path name options=()
	need bwrap:bubblewrap
	cached "$ROOT" make_root
	for path in "$TOP" "$CACHE" "${ROOT_BINDS[@]}"; do
		options+=(--bind "$path" "$path")
	done
	for path in /etc/resolv.conf /etc/hosts /etc/ssl/certs/ca-certificates.crt; do
		[[ -e $path ]] && options+=(--ro-bind "$path" "$path")
	done
	for name in TERM CI http_proxy https_proxy no_proxy PIP_INDEX_URL "${!V4L2_RUST_@}"; do
		[[ -v $name ]] && options+=(--setenv "$name" "${!name}")
	done
	bwrap --die-with-parent --clearenv \
		--ro-bind "$ROOT/usr" /usr --ro-bind "$ROOT/etc" /etc --ro-bind "$ROOT/var" /var \
		--symlink usr/bin /bin --symlink usr/sbin /sbin \
		--symlink usr/lib /lib --symlink usr/lib64 /lib64 \
		--dev /dev --proc /proc --tmpfs /tmp --tmpfs /var/tmp "${options[@]}" \
		--setenv V4L2_RUST_IN_ROOT 1 --setenv PATH /usr/bin:/usr/sbin --setenv HOME /tmp \
		--setenv LANG C.UTF-8 --setenv PYTHONDONTWRITEBYTECODE 1 \
		--setenv CARGO_HOME "$CACHE/cargo" --setenv CARGO_TARGET_DIR "$WORK/cargo" \
		--setenv SSL_CERT_FILE /etc/ssl/certs/ca-certificates.crt \
		--chdir "$TOP" -- "$@"
}
