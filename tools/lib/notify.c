// SPDX-License-Identifier: GPL-2.0-or-later
/* Datagrams to $NOTIFY_SOCKET: readiness, reloads, a line of status, and the watchdog. */
#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "tools/lib/clock.h"
#include "tools/lib/log.h"
#include "tools/lib/notify.h"

#define FEEDS_PER_TIMEOUT 3
#define SEND_TIMEOUT_MS 100
#define STATUS_MAX 256

static struct {
	int fd;
	struct sockaddr_un name;
	socklen_t name_len;
	struct event *watchdog;
	bool ready;
	char status[STATUS_MAX];
} self = { .fd = -1 };

/* The socket is not connected, since a manager that is upgraded may bind the name anew. */
static void tell(const char *text)
{
	static struct m46_log_limit limit;

	if (self.fd >= 0 && sendto(self.fd, text, strlen(text), MSG_NOSIGNAL,
				   (struct sockaddr *)&self.name, self.name_len) < 0)
		m46_log_limited(&limit, "cannot notify the service manager: %m");
}

/* A full queue is worth a short wait: READY=1 is sent only once. */
static int open_socket(const char *name)
{
	size_t len = strlen(name);

	if (len >= sizeof(self.name.sun_path))
		return -ENAMETOOLONG;
	if (*name != '/' && *name != '@')
		return -EAFNOSUPPORT;
	self.name.sun_family = AF_UNIX;
	memcpy(self.name.sun_path, name, len + 1);
	if (*name == '@')
		self.name.sun_path[0] = '\0';
	self.name_len = offsetof(struct sockaddr_un, sun_path) + len;
	self.fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (self.fd < 0 || setsockopt(self.fd, SOL_SOCKET, SO_SNDTIMEO,
				      M46_AFTER_MS(SEND_TIMEOUT_MS), sizeof(struct timeval)))
		return -errno;
	return 0;
}

/* 0 if the variable is not set, or is no number. */
static uint64_t number_from(const char *variable)
{
	const char *text = getenv(variable);
	uint64_t number;
	char *end;

	if (!text)
		return 0;
	errno = 0;
	number = strtoull(text, &end, 10);
	if (*text >= '0' && *text <= '9' && !*end && !errno)
		return number;
	m46_log("%s=%s: expected a number", variable, text);
	return 0;
}

static void feed(evutil_socket_t fd, short what, void *arg)
{
	tell("WATCHDOG=1");
}

static void start_watchdog(struct event_base *loop)
{
	uint64_t timeout_us = number_from("WATCHDOG_USEC"), pid = number_from("WATCHDOG_PID");
	uint64_t period_ms = timeout_us / 1000 / FEEDS_PER_TIMEOUT ?: 1;

	if (!timeout_us || (pid && pid != (uint64_t)getpid()))
		return;
	self.watchdog = event_new(loop, -1, EV_PERSIST, feed, NULL);
	if (!self.watchdog || event_add(self.watchdog, M46_AFTER_MS(period_ms)))
		m46_log("cannot feed the watchdog: out of memory");
}

bool m46_notify_start(struct event_base *loop)
{
	const char *name = getenv("NOTIFY_SOCKET");
	int err;

	if (!name || !*name)
		return false;
	err = open_socket(name);
	if (err) {
		m46_log("NOTIFY_SOCKET=%s: %s", name, strerror(-err));
		return false;
	}
	start_watchdog(loop);
	return true;
}

void m46_notify_stop(void)
{
	tell("STOPPING=1");
	if (self.watchdog)
		event_free(self.watchdog);
	if (self.fd >= 0)
		close(self.fd);
	self.watchdog = NULL;
	self.fd = -1;
}

void m46_notify_ready(void)
{
	if (!self.ready)
		tell("READY=1");
	self.ready = true;
}

void m46_notify_reloading(void)
{
	struct timespec now;
	char text[64];

	clock_gettime(CLOCK_MONOTONIC, &now);
	snprintf(text, sizeof(text), "RELOADING=1\nMONOTONIC_USEC=%" PRIu64,
		 (uint64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000);
	tell(text);
	self.ready = false;
}

/* A newline would start another assignment, and systemd ignores a text that is not UTF-8. */
void m46_notify_status(const char *text)
{
	char line[STATUS_MAX];

	snprintf(line, sizeof(line), "STATUS=%s", text);
	for (char *c = line; *c; c++)
		if (*c < ' ' || *c > '~')
			*c = '?';
	if (!strcmp(line, self.status))
		return;
	memcpy(self.status, line, strlen(line) + 1);
	tell(line);
}
