// SPDX-License-Identifier: GPL-2.0-or-later
/* The checking process, and the child in which it loads the file for each reload. */
#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/config.h"
#include "tools/4map6d/reload/checker.h"
#include "tools/4map6d/reload/record.h"
#include "tools/lib/attach/privsep.h"
#include "tools/lib/confine/confine.h"

#define CHECK_S 300 /* a file system may hang */

/* It reads the operator's files, and nothing else. */
static const struct m46_confinement confinement = {
	.capabilities = M46_CAP(DAC_READ_SEARCH),
	.calls = M46_CALLS_FORK,
};

static struct {
	pid_t pid;
	int fd;
	size_t len; /* of what waits in @packet */
	struct m46_check_packet packet;
} self;

static void send_packet(enum m46_check_kind kind)
{
	size_t len = offsetof(struct m46_check_packet, bytes) + self.len;

	self.packet.kind = kind;
	self.len = 0;
	if (TEMP_FAILURE_RETRY(send(self.fd, &self.packet, len, MSG_NOSIGNAL)) < 0)
		_exit(M46_EXIT_FAILED);
}

static void send_error(const char *name, unsigned long line, const char *text)
{
	char place[24] = "";

	if (line)
		snprintf(place, sizeof(place), ":%lu", line);
	snprintf(self.packet.bytes, M46_REPLY_MAX / 2, "%s%s: %s", name, place, text);
	self.len = strlen(self.packet.bytes) + 1;
	send_packet(M46_CHECK_ERROR);
}

static int send_record(const struct m46_record *record, void *arg)
{
	if (self.len + m46_record_size(record) > sizeof(self.packet.bytes))
		send_packet(M46_CHECK_RECORDS);
	memcpy(self.packet.bytes + self.len, record, m46_record_size(record));
	self.len += m46_record_size(record);
	return 0;
}

static enum m46_exit refuse(const char *path, const char *why)
{
	send_error(path, 0, why);
	return M46_EXIT_FAILED;
}

/* A file that was being written may have been read in part. One that was replaced was not. */
static bool rewritten(const char *path, const struct stat *before)
{
	struct stat now;

	return !stat(path, &now) && now.st_dev == before->st_dev && now.st_ino == before->st_ino &&
	       (now.st_size != before->st_size || now.st_mtim.tv_sec != before->st_mtim.tv_sec ||
		now.st_mtim.tv_nsec != before->st_mtim.tv_nsec);
}

static enum m46_exit check(const char *path)
{
	struct m46_survey survey = { .visit = send_record };
	struct stat file;
	int ret;

	alarm(CHECK_S);
	if (stat(path, &file))
		return refuse(path, strerror(errno));
	/* A pipe that has been read, or what a failed export leaves, would remove everything. */
	if (!S_ISREG(file.st_mode))
		return refuse(path, "not a regular file, so it cannot be read again");
	if (!file.st_size)
		return refuse(path,
			      "the file is empty; to remove everything, leave a comment in it");
	m46_loop = event_base_new();
	if (!m46_loop)
		return refuse(path, strerror(errno));
	if (m46_config_load(path, send_error))
		return M46_EXIT_FAILED;
	if (rewritten(path, &file))
		return refuse(path, "it was written while it was being read; reload again");
	do
		ret = m46_survey_step(&survey);
	while (ret > 0);
	if (ret)
		return refuse(path, strerror(-ret));
	send_packet(M46_CHECK_RECORDS);
	return M46_EXIT_OK;
}

static void follow_parent(pid_t parent)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != parent)
		_exit(M46_EXIT_FAILED);
}

/* A child's memory goes back whole, and if it runs out, only that reload fails. */
static void serve(const char *path)
{
	pid_t me = getpid();
	char request;

	while (TEMP_FAILURE_RETRY(recv(self.fd, &request, 1, 0)) > 0) {
		int status = W_EXITCODE(M46_EXIT_FAILED, 0);
		pid_t child = fork();

		if (!child) {
			follow_parent(me);
			_exit(check(path));
		}
		if (child < 0)
			refuse("cannot start a process to check the file", strerror(errno));
		else
			TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
		self.packet.status = status;
		self.len = sizeof(status);
		send_packet(M46_CHECK_END);
	}
}

int m46_checker_start(const char *path)
{
	pid_t parent = getpid();
	int ends[2], err;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	self.pid = fork();
	if (!self.pid) {
		close(ends[0]);
		m46_privsep_close();
		self.fd = ends[1];
		signal(SIGCHLD, SIG_DFL);
		prctl(PR_SET_NAME, "4map6-check");
		follow_parent(parent);
		if (!m46_confine(&confinement))
			serve(path);
		_exit(M46_EXIT_OK);
	}
	err = -errno;
	close(ends[1]);
	if (self.pid > 0)
		return ends[0];
	close(ends[0]);
	return err;
}

void m46_checker_reap(void)
{
	TEMP_FAILURE_RETRY(waitpid(self.pid, NULL, 0));
}
