// SPDX-License-Identifier: GPL-2.0-or-later
/* The order of the steps of confinement, and the one that drops capabilities. */
#include <errno.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tools/lib/confine/confine.h"
#include "tools/lib/log.h"

static int keep_capabilities(uint64_t keep)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {};
	uint64_t held;

	if (syscall(SYS_capget, &header, sets))
		return -errno;
	held = sets[0].permitted | (uint64_t)sets[1].permitted << 32;
	/* It stands in for either of the pair where a container grants nothing finer. */
	if (keep & (M46_CAP(BPF) | M46_CAP(PERFMON)) & ~held)
		keep |= M46_CAP(SYS_ADMIN);
	if (keep & M46_CAP(DAC_READ_SEARCH) & ~held)
		keep |= M46_CAP(DAC_OVERRIDE);
	/* This takes CAP_SETPCAP. Without it, no_new_privs makes the bounding set moot. */
	for (unsigned long cap = 0; cap < 64 && held & M46_CAP(SETPCAP); cap++)
		if (!(keep >> cap & 1))
			prctl(PR_CAPBSET_DROP, cap, 0L, 0L, 0L);
	for (int i = 0; i < _LINUX_CAPABILITY_U32S_3; i++) {
		sets[i].permitted &= (uint32_t)(keep >> 32 * i);
		sets[i].effective = sets[i].permitted;
		sets[i].inheritable = 0; /* which empties the ambient set too */
	}
	return syscall(SYS_capset, &header, sets) ? -errno : 0;
}

static int judge(int err, const char *step)
{
	if (err == -EOPNOTSUPP) {
		m46_log("the kernel cannot %s; going on without", step);
		return 0;
	}
	if (err)
		m46_log("cannot %s: %s", step, strerror(-err));
	return err;
}

int m46_confine(const struct m46_confinement *wanted)
{
	int err = prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) ? -errno : 0;

	if (judge(err, "set no_new_privs"))
		return err;
	err = judge(m46_confine_files(wanted->writable), "limit writes to files (Landlock)");
	if (!err)
		err = judge(keep_capabilities(wanted->capabilities), "drop capabilities");
	return err ?: judge(m46_confine_calls(wanted->calls), "filter system calls (seccomp)");
}
