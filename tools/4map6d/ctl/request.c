// SPDX-License-Identifier: GPL-2.0-or-later
/* The replies of handlers, and the queue that they wait in. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6d/ctl/client.h"

#define QUEUE_MAX (16U << 20)
#define PACKET_LEN 32768
/* Always left free in a queue, so that the client hears of a failure. */
#define VERDICT_MAX 1024

/* The reply being built. It is zero between replies, so padding gives nothing away. */
static union {
	struct nlmsghdr nlh;
	char bytes[M46_REPLY_MAX];
} draft;

static bool reserve(struct m46_client *client, size_t room)
{
	size_t size = client->size ?: VERDICT_MAX;
	char *queue;

	if (client->len + room <= client->size)
		return true;
	while (size < client->len + room)
		size *= 2;
	queue = size <= QUEUE_MAX ? realloc(client->queue, size) : NULL;
	if (!queue)
		return false;
	client->queue = queue;
	client->size = size;
	return true;
}

int m46_reply_prepare(struct m46_client *client)
{
	return reserve(client, VERDICT_MAX) ? 0 : -ENOMEM;
}

/* With no client, the draft is dropped. */
static void commit(struct m46_client *client, size_t spare)
{
	size_t len = MNL_ALIGN(draft.nlh.nlmsg_len);

	if (client && len && reserve(client, len + spare)) {
		memcpy(client->queue + client->len, draft.bytes, len);
		client->len += len;
	} else if (client && len) {
		client->overflow = true;
	}
	memset(draft.bytes, 0, len);
}

static struct nlmsghdr *begin(const struct m46_client *client, uint16_t type)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(draft.bytes);

	nlh->nlmsg_type = type;
	nlh->nlmsg_seq = client->request.nlmsg_seq;
	nlh->nlmsg_pid = client->request.nlmsg_pid;
	nlh->nlmsg_flags = client->dumping ? NLM_F_MULTI : 0;
	return nlh;
}

struct nlmsghdr *m46_req_reply(struct m46_req *req)
{
	static const struct m46_client nobody;
	const struct m46_client *client = req->client ?: &nobody;
	struct genlmsghdr *genl;
	struct nlmsghdr *nlh;

	commit(req->client, VERDICT_MAX);
	nlh = begin(client, client->request.nlmsg_type);
	genl = mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));
	genl->cmd = client->cmd;
	genl->version = M46_GENL_VERSION;
	return nlh;
}

int m46_reply_finish(struct m46_req *req, int err)
{
	commit(err < 0 ? NULL : req->client, VERDICT_MAX);
	if (err >= 0 && req->client && req->client->overflow)
		return m46_req_fail(req, -ENOBUFS, "the daemon has no memory for the reply");
	if (err < 0 && !req->error[0])
		return m46_req_fail(req, err, "%s", strerror(-err));
	return err;
}

void m46_reply_verdict(struct m46_client *client, uint16_t type, int err, uint32_t offset)
{
	struct nlmsghdr *nlh = begin(client, type);

	if (type == NLMSG_ERROR) {
		struct nlmsgerr *body = mnl_nlmsg_put_extra_header(nlh, sizeof(*body));

		*body = (struct nlmsgerr){ .error = err, .msg = client->request };
		nlh->nlmsg_flags |= NLM_F_CAPPED;
	} else {
		*(int *)mnl_nlmsg_put_extra_header(nlh, sizeof(err)) = err;
	}
	if (err) {
		nlh->nlmsg_flags |= NLM_F_ACK_TLVS;
		mnl_attr_put_strz(nlh, NLMSGERR_ATTR_MSG, client->req.error);
		if (offset)
			mnl_attr_put_u32(nlh, NLMSGERR_ATTR_OFFS, offset);
	}
	client->overflow = false;
	commit(client, 0);
}

bool m46_reply_append(struct m46_client *client, const struct nlmsghdr *nlh, size_t limit)
{
	size_t len = MNL_ALIGN(nlh->nlmsg_len), room = len + VERDICT_MAX;
	struct nlmsghdr *copy;

	/* A reader that keeps pace may still never empty the queue. */
	if (client->len + room > limit && client->sent >= limit / 4) {
		client->len -= client->sent;
		memmove(client->queue, client->queue + client->sent, client->len);
		client->sent = 0;
	}
	if (client->len + room > limit || !reserve(client, room))
		return false;
	copy = memcpy(client->queue + client->len, nlh, len);
	*copy = client->request;
	copy->nlmsg_len = nlh->nlmsg_len;
	copy->nlmsg_flags = NLM_F_MULTI;
	client->len += len;
	return true;
}

size_t m46_reply_packet(const struct m46_client *client)
{
	size_t len = 0;

	while (client->sent + len < client->len) {
		const struct nlmsghdr *nlh = (void *)(client->queue + client->sent + len);

		if (len + MNL_ALIGN(nlh->nlmsg_len) > PACKET_LEN)
			break;
		len += MNL_ALIGN(nlh->nlmsg_len);
	}
	return len;
}

void m46_reply_sent(struct m46_client *client, size_t len)
{
	client->sent += len;
	if (client->sent == client->len)
		client->sent = client->len = 0;
}
