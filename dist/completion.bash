# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
# Bash completion. It holds no list of words: "4map6 -complete" and each program's help have them.

# The helpers print candidates for the word $cur, which comes after ${words[@]}.
_4map6_tool() {
	if [[ ${words[-1]} =~ ^--?b(atch)?$ ]]; then
		echo '<FILE>'
	elif [[ $cur == -* && ${words[1]} == yang ]]; then
		"$1" yang --help | grep -oE -- '--[a-z][a-z-]*' | sort -u
	elif [[ $cur == -* ]]; then
		"$1" -help | grep -oE -- '(^ |,) -[a-z]{2,}' | tr -d ' ,'
	else
		"$1" -complete "${words[@]:1}"
	fi
}

_4map6_from_help() {
	local help prev=${words[-1]}

	help=$("$1" --help)
	if [[ $help == *$'\nCommands:\n'* ]]; then
		if [[ ${#words[@]} == 1 || $prev == help ]]; then
			awk '/^  [a-z]/ { print $1 }' <<< "$help"
			return
		fi
		help=$("$1" help "${words[1]}")
	fi
	if [[ $cur == -* ]]; then
		grep -oE -- '--[a-z][a-z0-9-]*' <<< "$help" | sort -u
	elif [[ ${#words[@]} != 2 ]] ||
		! sed -nE "s/^(Usage:)? +[^ ]+ $prev ([a-z]+) .*/\2/p" <<< "$help" | sort -u | grep .; then
		echo '<FILE>'
	fi
}

_4map6() {
	local line=${COMP_LINE:0:COMP_POINT} program=${1/#\~\//$HOME/} helper=_4map6_from_help
	local cur='' word words

	# COMP_WORDS would break an IPv6 address at each colon.
	read -ra words <<< "$line"
	if [[ $line != *[[:space:]] ]]; then
		cur=${words[-1]}
		unset 'words[-1]'
	fi
	[[ ${program##*/} == 4map6 ]] && helper=_4map6_tool
	COMPREPLY=()
	while read -r word; do
		case $word in
		'<FILE>') compopt -o default 2>/dev/null ;;
		'<INTERFACE>')
			for word in /sys/class/net/"$cur"*; do
				[[ -d $word ]] && COMPREPLY+=("${word##*/}")
			done
			;;
		'<'*) ;;
		"$cur"*) COMPREPLY+=("$word") ;;
		esac
	done < <(PATH=$PATH:/usr/local/sbin:/usr/sbin "$helper" "$program" 2>/dev/null)
}

complete -F _4map6 @PROGRAMS@
