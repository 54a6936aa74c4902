/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One connection's side of the protocol: requests in, a queue of replies out. No I/O. */
#ifndef M46_CTL_CLIENT_H
#define M46_CTL_CLIENT_H

#include "tools/4map6d/ctl/request.h"
#include "tools/lib/cmd/message.h"

struct m46_client {
	bool privileged;
	struct nlmsghdr request; /* the header of the one being answered */
	uint8_t cmd;

	char *queue; /* whole messages, from @sent to @len */
	size_t sent, len, size;
	bool overflow; /* a reply found no room */

	bool waiting; /* set by a handler that will give its outcome to m46_server_answer() */

	const struct m46_handler *dumping;
	struct nlmsghdr *dump_request; /* what @req points into */
	bool parked;		       /* the dump's handler has nothing to give until it says so */
	void (*on_dump_end)(struct m46_client *client);
	void (*on_release)(struct m46_client *client); /* the connection is ending */
	struct m46_req req;
};

/* Answers a packet of @len octets, of which @packet holds at most M46_PACKET_MAX. */
void m46_client_request(struct m46_client *client, const void *packet, size_t len);
/* Takes a dump one bounded step further. */
void m46_client_resume(struct m46_client *client);
void m46_client_release(struct m46_client *client);

/* Runs a command that is no dump. On failure, @bad is the attribute at fault, or NULL. */
int m46_req_run(struct m46_req *req, const struct m46_command *command, struct m46_attrs attrs,
		const void **bad);

/* Checks @attrs against the command's schema, and gives them to a function of its handler. */
int m46_req_call(struct m46_req *req, const struct m46_command *command,
		 int (*function)(struct m46_req *req), struct m46_attrs attrs);
const struct m46_handler *m46_handler_find(const struct m46_command *command);

/* Before the first request: makes room for a verdict, so that no command runs unanswered. */
int m46_reply_prepare(struct m46_client *client);
/* A handler has returned @err: queues its last reply, or drops it. Returns the outcome. */
int m46_reply_finish(struct m46_req *req, int err);
/* Queues NLMSG_ERROR or NLMSG_DONE. @offset is that of the attribute at fault, or 0. */
void m46_reply_verdict(struct m46_client *client, uint16_t type, int err, uint32_t offset);
/* Queues a copy of @nlh as a reply to the dump, unless the queue would pass @limit octets. */
bool m46_reply_append(struct m46_client *client, const struct nlmsghdr *nlh, size_t limit);
/* The length of the next packet to send, from @queue + @sent; and that it has gone. */
size_t m46_reply_packet(const struct m46_client *client);
void m46_reply_sent(struct m46_client *client, size_t len);

#endif /* M46_CTL_CLIENT_H */
