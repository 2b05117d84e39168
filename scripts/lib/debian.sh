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
	logged "Updating the host's package lists" "$CACHE/host.log" update_lists
	DEBIAN_FRONTEND=noninteractive logged "Installing ${missing[*]}" "$CACHE/host.log" \
		apt-get install -y "${missing[@]}" debian-archive-keyring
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

# debian_root OPTION...: writes a new root to standard output, as a tarball unless OPTION says not.
debian_root() {
	local uri option options=()
	uri=$(mirror)
	if command -v apt-config >/dev/null; then
		while read -r option; do
			options+=("--aptopt=$option")
		done < <(apt-config dump | grep -E '^Acquire::(Check-|https?::|Retries)')
	fi
	mmdebstrap --verbose --format=tar "${options[@]}" "$@" "$SUITE" - \
		"deb $uri $SUITE main" "deb $uri $SUITE-backports main"
}

# bootstrap DIR LIST OPTION...: fills DIR with the packages of LIST.
bootstrap() {
	rm -rf "$1"
	mkdir -p "$1"
	debian_root "${@:3}" --include="$(words "$2" | paste -sd,)" |
		tar -x --no-same-owner --exclude='./dev/*' -C "$1"
}
