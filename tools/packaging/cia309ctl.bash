# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash

# The commands and the flags are those that --help lists.
_cia309ctl() {
	local word=${COMP_WORDS[COMP_CWORD]} choices

	case ${COMP_WORDS[COMP_CWORD - 1]} in
	nmt) choices="start stop preop reset reset-comm" ;;
	lss) choices="find assign all" ;;
	--format) choices="csv sheet st" ;;
	--eds | --config | --file | --library | eds | trace) return ;;
	*) choices=$("$1" --help | sed -n '/^OBJECT/q; s/^  \([a-z-]*\).*/\1/p') ;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _cia309ctl cia309ctl
