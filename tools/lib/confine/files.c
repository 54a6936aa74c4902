// SPDX-License-Identifier: GPL-2.0-or-later
/* Root owns the system's files even with no capability. Landlock keeps it from changing them. */
#include <errno.h>
#include <fcntl.h>
#include <linux/landlock.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tools/lib/confine/confine.h"

#ifndef LANDLOCK_ACCESS_FS_TRUNCATE
#define LANDLOCK_ACCESS_FS_TRUNCATE (1ULL << 14)
#endif
#define ABI_TRUNCATE 3

#define FS(name) LANDLOCK_ACCESS_FS_##name
#define ORDINARY                                                                            \
	(FS(WRITE_FILE) | FS(REMOVE_FILE) | FS(MAKE_REG) | FS(MAKE_SOCK) | FS(REMOVE_DIR) | \
	 FS(MAKE_DIR))
#define NEVER (FS(MAKE_CHAR) | FS(MAKE_BLOCK) | FS(MAKE_FIFO) | FS(MAKE_SYM))

/* The folder stays open: a rule names an inode, and /proc makes new ones for what is not in use. */
static int allow(int ruleset, const char *path, uint64_t access)
{
	struct landlock_path_beneath_attr rule = {
		.allowed_access = access,
		.parent_fd = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC),
	};

	if (rule.parent_fd < 0)
		return errno == ENOENT || errno == ENOTDIR || errno == EACCES ? 0 : -errno;
	if (syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0))
		return -errno;
	return 0;
}

int m46_confine_files(const char *const *writable)
{
	long abi = syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
	uint64_t access = ORDINARY | (abi >= ABI_TRUNCATE ? FS(TRUNCATE) : 0);
	struct landlock_ruleset_attr attr = { .handled_access_fs = access | NEVER };
	int ruleset, err;

	if (abi < 0)
		return -EOPNOTSUPP;
	ruleset = (int)syscall(SYS_landlock_create_ruleset, &attr, sizeof(attr), 0);
	if (ruleset < 0)
		return -errno;
	err = allow(ruleset, "/proc/self/task", access); /* the names of threads */
	for (; !err && writable && *writable; writable++)
		err = allow(ruleset, *writable, access);
	if (!err && syscall(SYS_landlock_restrict_self, ruleset, 0))
		err = -errno;
	close(ruleset);
	return err;
}
