# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Makes Debian file trees from the lists in scripts/config.

SUITE=trixie

# need COMMAND:PACKAGE...: installs what the host lacks, or says how to.
need() {
	local pair missing=()
	for pair; do
		command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
	done
	((${#missing[@]})) || return 0
	if ((EUID != 0)) || ! command -v apt-get >/dev/null; then
		die "these packages are missing: ${missing[*]}. Install them and run this again"
	fi
	mkdir -p "$CACHE"
	# apt fails if another of our scripts is using it.
	(
		flock 9
		logged "Updating the host's package lists" "$CACHE/host.log" update_lists
		DEBIAN_FRONTEND=noninteractive logged "Installing ${missing[*]}" "$CACHE/host.log" \
			apt-get install -y "${missing[@]}" debian-archive-keyring
	) 9>"$CACHE/host.lock" || exit
}

# A third-party source that is out of reach must not stop us.
update_lists() { apt-get update || true; }

# The Debian mirror that the host uses.
mirror() {
	local uri=${DEBIAN_MIRROR:-}
	if [[ -z $uri ]] && command -v apt-get >/dev/null; then
		# shellcheck disable=SC2016
		uri=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	fi
	[[ -n $uri ]] || die "the host's apt knows no Debian mirror. Name one in DEBIAN_MIRROR"
	echo "${uri%/}"
}

# The words of a list, without its comments.
words() { sed 's/#.*//' "$1" | xargs -n 1; }

# debian_root TARGET OPTION...: runs mmdebstrap. A TARGET of - is standard output.
debian_root() {
	# An interrupted root is made again, so dpkg need not wait for the disk.
	local target=$1 uri option options=(--dpkgopt=force-unsafe-io)
	shift
	uri=$(mirror)
	if command -v apt-config >/dev/null; then
		while read -r option; do
			options+=("--aptopt=$option")
		done < <(apt-config dump | grep -E '^Acquire::(Check-|https?::|Retries)')
	fi
	mmdebstrap --verbose "${options[@]}" "$@" "$SUITE" "$target" \
		"deb $uri $SUITE main" "deb $uri $SUITE-backports main"
}

# bootstrap DIR LIST OPTION...: fills DIR with the packages of LIST.
bootstrap() {
	local options=("${@:3}" --include="$(words "$2" | paste -sd,)")
	rm -rf --one-file-system "$1" "$1.new"
	if ((EUID == 0)); then
		debian_root "$1.new" --format=directory "${options[@]}" && rm -rf "$1.new"/dev/* && mv "$1.new" "$1"
	else
		# The files would belong to subordinate users. A tarball makes them ours, but takes longer.
		mkdir -p "$1"
		debian_root - --format=tar "${options[@]}" | tar -x --no-same-owner --exclude='./dev/*' -C "$1"
	fi
}
