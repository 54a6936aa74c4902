// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * taker_tool COUNT FD...: reads established BGP sessions until each has announced COUNT prefixes,
 * in the IPv4 fields or in MP_REACH_NLRI. A script could not keep up with a hundred of them.
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/lib/cursor.h"

#define HEADER 19
#define UPDATE 2
#define MP_REACH 14
#define EXTENDED_LENGTH 0x10
#define SESSIONS_MAX 1024

struct session {
	unsigned long prefixes;
	size_t len;
	uint8_t input[1 << 17];
};

static unsigned long count_nlris(struct m46_cur list)
{
	unsigned long count = 0;
	uint8_t bits;

	while (!m46_cur_u8(&list, &bits) && !m46_cur_skip(&list, (bits + 7) / 8))
		count++;
	return count;
}

static unsigned long count_reach(struct m46_cur attrs)
{
	uint8_t flags, type, low = 0, high, hop_len;
	struct m46_cur value;

	while (!m46_cur_u8(&attrs, &flags) && !m46_cur_u8(&attrs, &type)) {
		high = 0;
		if ((flags & EXTENDED_LENGTH && m46_cur_u8(&attrs, &high)) ||
		    m46_cur_u8(&attrs, &low) || m46_cur_slice(&attrs, high << 8 | low, &value))
			break;
		if (type == MP_REACH && !m46_cur_skip(&value, 3) && !m46_cur_u8(&value, &hop_len) &&
		    !m46_cur_skip(&value, hop_len + 1))
			return count_nlris(value);
	}
	return 0;
}

static unsigned long count_update(struct m46_cur body)
{
	struct m46_cur attrs;
	uint16_t len;

	if (m46_cur_u16(&body, &len) || m46_cur_skip(&body, len) || m46_cur_u16(&body, &len) ||
	    m46_cur_slice(&body, len, &attrs))
		return 0;
	return count_reach(attrs) + count_nlris(body);
}

static int take(int fd, struct session *session)
{
	ssize_t got =
		read(fd, session->input + session->len, sizeof(session->input) - session->len);
	const uint8_t *at = session->input;

	if (got <= 0)
		return -1;
	for (session->len += got; session->len >= HEADER;) {
		size_t size = at[16] << 8 | at[17];

		if (size < HEADER)
			return -1;
		if (size > session->len)
			break;
		if (at[18] == UPDATE)
			session->prefixes +=
				count_update((struct m46_cur){ at + HEADER, size - HEADER });
		at += size;
		session->len -= size;
	}
	memmove(session->input, at, session->len);
	return 0;
}

int main(int argc, char **argv)
{
	static struct session sessions[SESSIONS_MAX];
	static struct pollfd fds[SESSIONS_MAX];
	int count = argc - 2, left = count;
	unsigned long goal;

	if (count < 1 || count > SESSIONS_MAX)
		return EXIT_FAILURE;
	goal = strtoul(argv[1], NULL, 10);
	for (int i = 0; i < count; i++)
		fds[i] = (struct pollfd){ (int)strtol(argv[i + 2], NULL, 10), POLLIN };
	while (left && poll(fds, count, 60000) > 0) {
		for (int i = 0; i < count; i++) {
			if (fds[i].revents && take(fds[i].fd, &sessions[i]))
				return EXIT_FAILURE;
			if (fds[i].revents && sessions[i].prefixes >= goal) {
				fds[i].fd = -1;
				left--;
			}
		}
	}
	return left ? EXIT_FAILURE : EXIT_SUCCESS;
}
