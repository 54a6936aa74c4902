# SPDX-License-Identifier: GPL-2.0-or-later
# Turns a program's help into man(7). Text at the margin is prose. Two spaces start an item, whose
# description follows after a wider gap, or on lines that are indented further.

function escape(text) {
	gsub(/\\/, "\\e", text)
	gsub(/-/, "\\-", text)
	gsub(/'/, "\\(aq", text)
	return text ~ /^\./ ? "\\&" text : text
}

function prose(text,    count, words, i, line) {
	count = split(escape(text), words, " ")
	for (i = 1; i <= count; i++) {
		if (line != "" && length(line words[i]) > 72) {
			print line
			line = words[i] ~ /^\./ ? "\\&" : ""
		}
		line = line (line == "" ? "" : " ") words[i]
	}
	print line
}

function enter(next_state) {
	if (state == "literal")
		print ".fi"
	if (NR > 1 && next_state ~ /^(prose|literal)$/)
		print ".PP"
	if (next_state == "literal")
		print ".nf"
	state = next_state
}

# Tags with no description between them share the one that follows.
function item(tag, text) {
	print state == "tag" ? ".TQ" : ".TP"
	print "\\fB" escape(tag) "\\fR"
	state = text == "" ? "tag" : "item"
	if (text != "")
		prose(text)
}

/^$/ {
	enter("")
	next
}

/^Usage: / || (state == "literal" && /^ /) {
	if (state != "literal")
		enter("literal")
	print escape(substr($0, /^(Usage:|      ) / ? 8 : 3))
	next
}

/^   / {
	prose($0)
	state = state == "tag" ? "item" : state
	next
}

/^  / && (heading == "Examples:" || /^  [{]/) {
	enter("literal")
	print escape(substr($0, 3))
	next
}

# A name that fills its column leaves a gap of one space, and then a capital tells.
/^  / {
	line = substr($0, 3)
	if (match(line, /  +/) || match(line, / [A-Z][a-z]/))
		item(substr(line, 1, RSTART - 1), substr(line, RSTART + 1))
	else
		item(line, "")
	next
}

{
	if (state != "prose")
		enter("prose")
	heading = $0
	prose($0)
}

END {
	enter("")
}
