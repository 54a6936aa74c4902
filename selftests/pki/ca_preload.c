// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * For tests that run the CA hundreds of times. M46_KEY names an RSA key in DER, which stands in
 * for each new one. The calls that change the disk are counted from 1: the process is killed at
 * number M46_KILL_AT, and from number M46_FULL_AT on, those that need room fail.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <openssl/x509.h>

static bool reached(const char *variable, long count)
{
	const char *text = getenv(variable);

	return text && count >= strtol(text, NULL, 10);
}

/* Returns whether the disk is full. */
static bool count_call(void)
{
	static long count;

	if (reached("M46_KILL_AT", ++count))
		raise(SIGKILL);
	if (!reached("M46_FULL_AT", count))
		return false;
	errno = ENOSPC;
	return true;
}

EVP_PKEY *EVP_PKEY_Q_keygen(OSSL_LIB_CTX *libctx, const char *propq, const char *type, ...)
{
	const char *path = getenv("M46_KEY");
	BIO *file = path ? BIO_new_file(path, "rb") : NULL;
	unsigned char der[4096];
	const unsigned char *at = der;
	int len = BIO_read(file, der, sizeof(der));

	BIO_free(file);
	return len > 0 ? d2i_PrivateKey(EVP_PKEY_RSA, NULL, &at, len) : NULL;
}

ssize_t write(int fd, const void *buf, size_t n)
{
	return fd > STDERR_FILENO && count_call() ? -1 : syscall(SYS_write, fd, buf, n);
}

int renameat2(int oldfd, const char *old, int newfd, const char *new, unsigned int flags)
{
	return count_call() ? -1 : (int)syscall(SYS_renameat2, oldfd, old, newfd, new, flags);
}

int renameat(int oldfd, const char *old, int newfd, const char *new)
{
	return renameat2(oldfd, old, newfd, new, 0);
}

int rename(const char *old, const char *new)
{
	return renameat2(AT_FDCWD, old, AT_FDCWD, new, 0);
}

int mkdirat(int fd, const char *path, mode_t mode)
{
	bool is_new = faccessat(fd, path, F_OK, 0);

	return is_new && count_call() ? -1 : (int)syscall(SYS_mkdirat, fd, path, mode);
}

int mkdir(const char *path, mode_t mode)
{
	return mkdirat(AT_FDCWD, path, mode);
}

int unlinkat(int fd, const char *name, int flag)
{
	if (getenv("M46_KILL_AT") && !faccessat(fd, name, F_OK, 0))
		count_call();
	return (int)syscall(SYS_unlinkat, fd, name, flag);
}

int unlink(const char *name)
{
	return unlinkat(AT_FDCWD, name, 0);
}
