# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The guest's root with more packages, which are too large to fetch for every test.

# guest_with NAME: prints a root that also has the packages of scripts/config/guest-NAME.packages.
guest_with() {
	local list=$TOP/scripts/config/guest-$1.packages packages root
	packages=$CACHE/guest-$1-$(words "$list" | digest)
	root=$GUEST-$({ echo "$packages" && cat "${BASH_SOURCE[0]}"; } | digest)
	cached "$packages" fetch_extra "$1"
	cached "$root" merge_extra
	echo "$root"
}

fetch_extra() {
	need mmdebstrap:mmdebstrap
	logged "Fetching $1 for the guest (about 2 minutes)" "$packages.log" \
		bootstrap "$packages" "$list" --variant=extract --arch=arm64
}

# Where both have a file, the newer fetch's stays, so that its programs get the libraries they need.
merge_extra() {
	rm -rf "$root"
	cp -al "$GUEST" "$root"
	cp -al --remove-destination "$packages"/{etc,usr} "$root"
	prefer_busybox "$root"
}
