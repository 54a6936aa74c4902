# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=sh
# For the scripts that unpack Debian's packages into the cache. Nothing here changes what this
# machine has installed, its package lists or its architectures.
PATH=$PATH:/usr/sbin:/sbin
CACHE=$(realpath -m "${M46_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/4map6}")

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# The code name of this machine's release.
codename() {
	sed -n 's/^VERSION_CODENAME=//p' /etc/os-release
}

# Where this machine gets Debian's main archive.
mirror() {
	# shellcheck disable=SC2016 # This is apt's variable.
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1 | grep . ||
		die "apt knows no Debian mirror; try \"apt-get update\""
}

# What apt needs to reach the mirror from here, such as a proxy.
acquire_settings() {
	apt-config dump | grep -E '^Acquire::(https?::|Check-)' || true
}

# use_archive SUITE ARCH: from now on, apt sees only that suite, with nothing installed.
use_archive() {
	state=$CACHE/apt/$1-$2
	url=$(mirror)
	mkdir -p "$state/lists/partial" "$state/archives/partial" "$state/empty"
	echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $url $1 main" \
		> "$state/sources.list"
	acquire_settings > "$state/apt.conf"
	cat >> "$state/apt.conf" <<-END
		APT { Architecture "$2"; Architectures { "$2"; }; Sandbox::User "root"; };
		Acquire::Languages "none";
		Dir::Cache "$state";
		Dir::State { Lists "$state/lists"; status "/dev/null"; };
		Dir::Etc { SourceList "$state/sources.list"; SourceParts "$state/empty"; };
		Dir::Etc { Parts "$state/empty"; PreferencesParts "$state/empty"; };
	END
	export APT_CONFIG="$state/apt.conf"
	apt-get -qq --error-on=any update || die "cannot fetch the package lists of $1 for $2"
}

# Unpack packages into an empty $dir.
unpack() {
	echo "${0##*/}: fetching $*" >&2
	rm -rf "$dir"
	mkdir -p "$dir"
	(cd "$dir" && apt-get -qq -o APT::Sandbox::User=root download "$@") ||
		die "cannot download $*; try \"apt-get update\""
	for deb in "$dir"/*.deb; do
		dpkg-deb -x "$deb" "$dir"
		rm "$deb"
	done
}

# cached NAME STAMP RECIPE...: print the folder $dir, which RECIPE fills unless it has STAMP.
cached() {
	dir=$CACHE/$1 stamp=$2
	shift 2
	mkdir -p "$CACHE"
	exec 9> "$dir.lock"
	flock 9
	if [ "$(cat "$dir/.stamp" 2>/dev/null)" != "$stamp" ]; then
		rm -f "$dir/.stamp"
		"$@" >&2
		echo "$stamp" > "$dir/.stamp"
	fi
	echo "$dir"
}
