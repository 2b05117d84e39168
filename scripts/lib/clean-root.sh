# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Follows the README in a new Debian root, by tests/distribution/install.

# run_clean_root FLAVOUR EXTENT RESULT
run_clean_root() {
	local flavour=$1 extent=$2 result=$3 kept
	# The kernel's metadata takes longest, and does not depend on the drivers.
	kept=$CACHE/clean-root-$flavour-$(cd "$TOP" &&
		cat scripts/{rust-headers,metadata.mk,quick-rustc} packaging/v4l2-rust-dkms/control | digest)
	mkdir -p "$kept" "$result/origin"
	tar -C "$TOP" -c --anchored --exclude=./{.git,out} . | tar -C "$result/origin" -x
	need git:git mmdebstrap:mmdebstrap
	env -C "$result/origin" sh -ec 'git init --quiet; git add .
		git -c user.name=test -c user.email=test commit --quiet --message test'
	# shellcheck disable=SC2016
	logged "Installing for Debian's $flavour kernel in a new root (about 8 minutes)" "$result/log" \
		debian_root - --variant=apt --format=null --architectures="$(dpkg --print-architecture),$flavour" \
		--customize-hook='mkdir "$1/srv/kept" "$1/srv/origin"' \
		--customize-hook="sync-in '$kept' /srv/kept" \
		--customize-hook="sync-in '$result/origin' /srv/origin" \
		--customize-hook='chroot "$1" /srv/origin/tests/distribution/install '"$flavour $extent" \
		--customize-hook="sync-out /srv/result '$result'" \
		--customize-hook="sync-out /srv/kept '$kept'"
	rm -rf "$result/origin"
}

# clean_root FLAVOUR EXTENT: prints a directory with each step's output and the installed files.
clean_root() {
	local inputs
	inputs=$(cd "$TOP" && {
		sed -n '/^## Install/,/^## /p' README.md
		find dkms.conf packaging scripts/{deb,lib/clean-root.sh} tests/distribution/install tools \
			-type f ! -name '*.pyc' | LC_ALL=C sort | xargs -d '\n' cat
	} | digest)
	built_from_sources clean-root "$* $inputs" run_clean_root "$@"
}
