/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Giving up, for good, what a long-running program does not need. */
#ifndef M46_LIB_CONFINE_H
#define M46_LIB_CONFINE_H

#include <linux/capability.h>
#include <stdint.h>

#define M46_CAP(name) (UINT64_C(1) << CAP_##name)

/* Beyond memory, threads, time, signals, reading files, and Unix and IP sockets. */
enum m46_calls {
	M46_CALLS_DATAPLANE = 1, /* bpf(), netlink, and the ioctls of links and TUN devices */
	M46_CALLS_FORK = 2,	 /* children, which are confined alike and cannot exec */
	M46_CALLS_FILES = 4,	 /* renaming and removing files */
	M46_CALLS_MULTICAST = 8, /* the counters of multicast routes */
};

struct m46_confinement {
	uint64_t capabilities;	     /* to keep, of those that the process has */
	unsigned int calls;	     /* enum m46_calls */
	const char *const *writable; /* folders that exist by now, ended by NULL; may be NULL */
};

/*
 * Call it before the first thread is made, since each has capabilities of its own. What the
 * kernel cannot enforce is logged and left out. Any other failure is logged and returned.
 */
int m46_confine(const struct m46_confinement *wanted);

/* Its steps. Each returns -EOPNOTSUPP if the kernel lacks the means. */
int m46_confine_files(const char *const *writable);
int m46_confine_calls(unsigned int calls);

#endif /* M46_LIB_CONFINE_H */
