# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Paths, messages and the cache, for every script.

# Otherwise a step that fails inside $(...) would go on, and be cached as if it had succeeded.
shopt -s inherit_errexit

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=${V4L2_RUST_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/v4l2-rust}
# Incremental builds of this checkout.
WORK=$CACHE/work-$(sha256sum <<<"$TOP" | cut -c1-12)
# Finished builds of any checkout. One that has not been used for a week is removed.
RESULTS=$CACHE/results
export TOP WORK V4L2_RUST_CACHE=$CACHE
# shellcheck source=versions
. "$TOP/versions"

say() { printf '==> %s\n' "$*" >&2; }

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

# A short digest of standard input, to name a cache entry after its inputs.
digest() { sha256sum | cut -c1-12; }

# cached DIR COMMAND...: runs COMMAND unless it has filled DIR before. An interrupted
# COMMAND leaves no stamp and is run again; concurrent callers wait for the first.
cached() {
	local dir=$1
	shift
	[[ -e $dir.done ]] && return
	mkdir -p "${dir%/*}"
	(
		flock 9
		[[ -e $dir.done ]] && exit
		"$@" >&2
		touch "$dir.done"
	) 9>"$dir.lock"
}

# built_from_sources NAME SETTINGS COMMAND...: prints a directory that COMMAND, given it as its last
# argument, has filled from the drivers as they are now. Checkouts share these directories, so
# neither a checkout's path nor the age of its files causes a build.
built_from_sources() {
	local name=$1 settings=$2 sources result stamp
	shift 2
	sources=$(sources_digest)
	result=$RESULTS/$name-$(digest <<<"$settings $sources")
	cached "$result" fill_result "$@"
	touch "$result.done"
	# Every edit leaves one behind.
	find "$RESULTS" -maxdepth 1 -name '*.done' -mtime +7 | while read -r stamp; do
		rm -rf "$stamp" "${stamp%.done}"{,.lock}
	done
	echo "$result"
}

fill_result() {
	rm -rf "$result"
	mkdir "$result"
	"$@" "$result"
	[[ $(sources_digest) == "$sources" ]] || die "the drivers were edited during their build. Try again"
}

sources_digest() {
	{ kernel_sources && build_scripts && printf '%s\n' scripts/{kernel,kernel-tree,modules}; } |
		(cd "$TOP" && xargs -d '\n' sha256sum) | digest
}

# logged TITLE LOG COMMAND...: runs a long COMMAND with its output in LOG, shows its
# latest line now and then, and the end of LOG if it fails.
logged() {
	local title=$1 log=$2 start=$SECONDS status=0 ticker
	shift 2
	say "$title"
	: >"$log"
	(
		while sleep 30 >/dev/null 2>&1; do
			printf '    %4ds  %.90s\n' $((SECONDS - start)) "$(tail -n 1 "$log")"
		done
	) >&2 8>&- 9>&- &
	ticker=$!
	"$@" >>"$log" 2>&1 || status=$?
	kill "$ticker" 2>/dev/null || true
	if ((status)); then
		tail -n 30 "$log" >&2
		die "this step failed: $title. The whole log is $log"
	fi
}

# What `make modules` needs beside the kernel_sources.
build_scripts() {
	printf '%s\n' Makefile versions scripts/{external,metadata,requirements}.mk \
		scripts/{check-layouts,quick-rustc,rust-headers,lib/common.sh}
}

# The files that go into a kernel's tree, without what a build in the checkout has left.
kernel_sources() {
	printf '%s\n' Kbuild Kconfig
	(cd "$TOP" && find drivers -type f ! -name '*_generated.*' \
		\( -name '*.rs' -o -name '*.[ch]' -o -name '*.bindgen' -o -name '*.mk' \) | LC_ALL=C sort)
}
