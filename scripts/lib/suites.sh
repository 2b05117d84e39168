# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Reads tests/suites, whose head describes the format.
# shellcheck disable=SC2034 # scripts/test uses the fields.

TIERS=(quick full long)
# What the quick tier's guests run. The linter needs that build of the modules anyway.
QUICK_KERNEL='--kernel debian --clippy'
# The suites' names in order, and the fields of each by its name. A kernel is given as the options
# with which scripts/vm builds it and its modules, and is empty for a suite that needs none.
SUITES=()
declare -A tier limit kind vm_options arguments kernel

read_suites() {
	local name seconds type rest section=
	# Without -r, so that a backslash continues a line.
	# shellcheck disable=SC2162
	while read name seconds type rest; do
		[[ -z $name || $name == '#'* ]] && continue
		if [[ $name == '['*']' ]]; then
			section=${name:1:-1}
			is_tier "$section" || die "tests/suites: no tier is called '$section'"
			continue
		fi
		[[ $name =~ ^[a-z0-9-]+$ ]] || die "tests/suites: '$name' is not a name for a suite"
		[[ -n $section ]] || die "tests/suites: $name comes before the first tier"
		[[ ! -v tier[$name] ]] || die "tests/suites: two suites are called $name"
		[[ $type == @(guest|cargo|command) ]] ||
			die "tests/suites: '$type' is not guest, cargo or command"
		SUITES+=("$name")
		tier[$name]=$section limit[$name]=$seconds kind[$name]=$type
		split_arguments "$name" "$rest"
		[[ $section != quick ]] || check_quick_suite "$name"
	done <"$TOP/tests/suites"
}

# is_among WORD WORD...
is_among() { [[ -n $1 && " ${*:2} " == *" $1 "* ]]; }

is_tier() { is_among "$1" "${TIERS[@]}"; }

# split_arguments NAME TEXT: the options of scripts/vm end at a colon that stands alone.
split_arguments() {
	local name=$1 before after
	if [[ " $2" == *' : '* ]]; then
		read -ra before <<<"${2%%: *}"
		read -ra after <<<"${2#*: }"
	else
		before=()
		read -ra after <<<"$2"
	fi
	vm_options[$name]=${before[*]} arguments[$name]=${after[*]} kernel[$name]=
	if [[ ${before[*]} =~ --kernel\ [^\ ]+(\ --clippy)? ]]; then
		kernel[$name]=${BASH_REMATCH[0]}
	elif [[ ${kind[$name]} == guest ]]; then
		kernel[$name]='--kernel fast'
		[[ ${tier[$name]} != quick ]] || kernel[$name]=$QUICK_KERNEL
	fi
}

check_quick_suite() {
	[[ ${vm_options[$1]} != *--kernel* ]] ||
		die "tests/suites: $1 is in the quick tier, which has only Debian's kernel"
	# The full tier could not tell which tests an option such as -k has left for it.
	[[ ${kind[$1]} != guest || " ${arguments[$1]}" != *' -'* ]] ||
		die "tests/suites: $1 is in the quick tier, which takes no options of pytest"
}

# quick_tests_like NAME: the files and tests that the quick tier runs on the board of that suite.
quick_tests_like() {
	local name
	for name in "${SUITES[@]}"; do
		[[ ${tier[$name]} == quick && ${kind[$name]} == guest ]] || continue
		[[ ${vm_options[$name]} == "${vm_options[$1]}" ]] || continue
		tr ' ' '\n' <<<"${arguments[$name]}"
	done
}

# is_listed FILE TIER...: whether a guest suite of those tiers names the whole file.
is_listed() {
	local name
	for name in "${SUITES[@]}"; do
		is_among "${tier[$name]}" "${@:2}" || continue
		[[ ${kind[$name]} == guest ]] || continue
		is_among "$1" "${arguments[$name]}" || is_among "${1%/*}" "${arguments[$name]}" || continue
		return 0
	done
	return 1
}

# A line for each guest test file with tests that would never run.
forgotten_files() {
	local file
	while read -r file; do
		if ! is_listed "$file" "${TIERS[@]}"; then
			echo "tests/guest/$file is in no suite"
		elif grep -q 'mark\.full' "$TOP/tests/guest/$file" && ! is_listed "$file" full; then
			echo "tests/guest/$file has tests marked full, and is in no suite of that tier"
		fi
	done < <(find "$TOP/tests/guest" -name 'test_*.py' -printf '%P\n')
}
