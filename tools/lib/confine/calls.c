// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The system calls that are allowed. Each comes with the variants that other architectures
 * and C libraries use in its place. The rest fail with ENOSYS, as on an older kernel: a
 * library then falls back to an older call, and a surprise never ends a router.
 */
#include <errno.h>
#include <linux/if_tun.h>
#include <linux/netlink.h>
#include <linux/seccomp.h>
#include <linux/sockios.h>
#include <sched.h>
#include <seccomp.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/lib/confine/confine.h"

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define __SANITIZE_ADDRESS__ 1 /* NOLINT(bugprone-reserved-identifier,cert-dcl*): GCC's name */
#endif
#endif

#ifdef __s390__
#define CLONE_FLAGS_ARG 1
#else
#define CLONE_FLAGS_ARG 0
#endif

#define NAMESPACES                                                                     \
	(CLONE_NEWNS | CLONE_NEWCGROUP | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_NEWUSER | \
	 CLONE_NEWPID | CLONE_NEWNET)

static const struct {
	unsigned int needs;
	const char *names;
} groups[] = {
	{ 0, "brk mmap mmap2 munmap mremap mprotect madvise membarrier cacheflush" },
	{ 0, "exit exit_group futex futex_time64 futex_waitv rseq set_robust_list set_tid_address "
	     "set_tls sched_yield sched_getaffinity getcpu" },
	{ 0, "rt_sigaction rt_sigprocmask rt_sigreturn rt_sigpending rt_sigtimedwait "
	     "rt_sigtimedwait_time64 sigaction sigprocmask sigreturn sigaltstack restart_syscall" },
	{ 0, "clock_gettime clock_gettime64 clock_getres clock_getres_time64 gettimeofday time "
	     "clock_nanosleep clock_nanosleep_time64 nanosleep alarm setitimer timerfd_create "
	     "timerfd_settime timerfd_settime64" },
	{ 0,
	  "getpid getppid gettid getuid getuid32 geteuid geteuid32 getgid getgid32 getegid "
	  "getegid32 capget getrlimit ugetrlimit getrusage sysinfo uname getrandom riscv_hwprobe" },
	{ 0,
	  "open openat close close_range dup dup2 dup3 fcntl fcntl64 flock pipe pipe2 read readv "
	  "pread64 write writev pwrite64 lseek _llseek memfd_create getdents getdents64 getcwd" },
	{ 0, "stat stat64 lstat lstat64 fstat fstat64 newfstatat fstatat64 statx statfs statfs64 "
	     "fstatfs fstatfs64 access faccessat faccessat2 readlink readlinkat" },
	{ 0, "epoll_create epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 poll ppoll "
	     "ppoll_time64 select _newselect pselect6 pselect6_time64 eventfd2 signalfd4" },
	{ 0, "socketpair bind listen accept accept4 connect shutdown getsockname getpeername "
	     "getsockopt setsockopt send sendto sendmsg sendmmsg recv recvfrom recvmsg recvmmsg "
	     "recvmmsg_time64" },
	{ M46_CALLS_DATAPLANE, "bpf" },
	{ M46_CALLS_FORK, "fork wait4 waitid waitpid pidfd_open" },
	{ M46_CALLS_FILES, "unlink unlinkat rename renameat renameat2 mkdir mkdirat rmdir fsync "
			   "fdatasync ftruncate ftruncate64 fchmod" },
#ifdef __SANITIZE_ADDRESS__
	/* The leak checker stops the threads from a child, and a report runs the symbolizer. */
	{ 0, "clone fork vfork wait4 ptrace prctl prlimit64 execve" },
#endif
};

/* Allowed with one value of one argument, of which the kernel reads 32 bits. */
static const struct {
	unsigned int needs;
	int call;
	unsigned int arg;
	uint32_t value;
} uses[] = {
	{ 0, SCMP_SYS(socket), 0, AF_UNIX },
	{ 0, SCMP_SYS(socket), 0, AF_INET },
	{ 0, SCMP_SYS(socket), 0, AF_INET6 },
	{ 0, SCMP_SYS(ioctl), 1, FIONREAD },
	{ 0, SCMP_SYS(ioctl), 1, FIONBIO },
	{ 0, SCMP_SYS(ioctl), 1, SIOCOUTQ },
	{ 0, SCMP_SYS(ioctl), 1, SIOCGIFINDEX },
	{ 0, SCMP_SYS(ioctl), 1, SIOCGIFNAME },
	{ 0, SCMP_SYS(prctl), 0, PR_SET_NAME },
	{ 0, SCMP_SYS(prctl), 0, PR_GET_NAME },
	{ M46_CALLS_FORK, SCMP_SYS(prctl), 0, PR_SET_PDEATHSIG },
	{ M46_CALLS_DATAPLANE, SCMP_SYS(ioctl), 1, SIOCETHTOOL },
	{ M46_CALLS_DATAPLANE, SCMP_SYS(ioctl), 1, TUNSETIFF },
	{ M46_CALLS_DATAPLANE, SCMP_SYS(ioctl), 1, TUNSETOFFLOAD },
	{ M46_CALLS_DATAPLANE, SCMP_SYS(ioctl), 1, TUNSETPERSIST },
	{ M46_CALLS_MULTICAST, SCMP_SYS(ioctl), 1, SIOCPROTOPRIVATE + 1 }, /* SIOCGETSGCNT */
	{ 0, SCMP_SYS(prlimit64), 0, 0 },
};

static struct scmp_arg_cmp masked(unsigned int arg, uint32_t mask, uint32_t value)
{
	return (struct scmp_arg_cmp){ arg, SCMP_CMP_MASKED_EQ, mask, value };
}

static int allow_if(scmp_filter_ctx filter, int call, struct scmp_arg_cmp condition)
{
	return seccomp_rule_add_array(filter, SCMP_ACT_ALLOW, call, 1, &condition);
}

/* A name that this architecture or this libseccomp does not have is passed over. */
static int allow_names(scmp_filter_ctx filter, const char *names)
{
	char name[32];
	int err = 0;

	while (!err && *names) {
		int len = (int)strcspn(names, " "), call;

		snprintf(name, sizeof(name), "%.*s", len, names);
		names += len + !!names[len];
		call = seccomp_syscall_resolve_name(name);
		if (call != __NR_SCMP_ERROR)
			err = seccomp_rule_add(filter, SCMP_ACT_ALLOW, call, 0);
	}
	return err;
}

static int allow_netlink(scmp_filter_ctx filter, uint32_t protocol)
{
	return seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(socket), 2,
				masked(0, UINT32_MAX, AF_NETLINK), masked(2, UINT32_MAX, protocol));
}

/* A filter cannot read the flags of clone3(), so that is refused, and libc uses clone(). */
static int add_rules(scmp_filter_ctx filter, unsigned int calls)
{
	uint32_t thread = calls & M46_CALLS_FORK ? 0 : CLONE_THREAD;
	int err = allow_if(filter, SCMP_SYS(clone),
			   masked(CLONE_FLAGS_ARG, NAMESPACES | thread, thread));

	if (!err)
		err = allow_if(filter, SCMP_SYS(tgkill), masked(0, UINT32_MAX, getpid()));
	if (!err && calls & M46_CALLS_DATAPLANE)
		err = allow_netlink(filter, NETLINK_ROUTE) ?:
							     allow_netlink(filter, NETLINK_GENERIC);
	if (!err && calls & M46_CALLS_DATAPLANE)
		err = allow_netlink(filter, NETLINK_NETFILTER);
	for (size_t i = 0; i < ARRAY_SIZE(uses) && !err; i++)
		if (!(uses[i].needs & ~calls))
			err = allow_if(filter, uses[i].call,
				       masked(uses[i].arg, UINT32_MAX, uses[i].value));
	for (size_t i = 0; i < ARRAY_SIZE(groups) && !err; i++)
		if (!(groups[i].needs & ~calls))
			err = allow_names(filter, groups[i].names);
	return err;
}

int m46_confine_calls(unsigned int calls)
{
	scmp_filter_ctx filter;
	int err;

	/* A kernel that has filters faults on the missing one. */
	if (!prctl(PR_SET_SECCOMP, (long)SECCOMP_MODE_FILTER, NULL, 0L, 0L) || errno != EFAULT)
		return -EOPNOTSUPP;
	filter = seccomp_init(SCMP_ACT_ERRNO(ENOSYS));
	if (!filter)
		return -ENOMEM;
	err = seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ERRNO(ENOSYS));
	if (!err)
		err = seccomp_attr_set(filter, SCMP_FLTATR_API_SYSRAWRC, 1);
	if (!err)
		err = add_rules(filter, calls);
	if (!err)
		err = seccomp_load(filter);
	seccomp_release(filter);
	return err;
}
