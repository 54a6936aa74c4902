// SPDX-License-Identifier: GPL-2.0-or-later
/* From a packet to its handler: framing, permission, the schema, batches and dumps. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/client.h"

#define BATCHED_MIN 64 /* fewer commands in a message are treated as if sent one by one */

#define STEP_CALLS 4 /* of a dump's handler, each of which may search for a while */

const struct m46_handler *m46_handler_find(const struct m46_command *command)
{
	bool dump = command->verb->flags & M46_V_DUMP;

	for (const struct m46_part *const *part = m46_parts; *part; part++)
		for (const struct m46_handler *h = (*part)->handlers; h && h->cmd; h++)
			if (h->cmd == command->verb->cmd && (dump ? !!h->dump : !!h->run))
				return h;
	return NULL;
}

static const struct m46_handler *find_handler(struct m46_req *req,
					      const struct m46_command *command)
{
	const struct m46_handler *handler = m46_handler_find(command);

	if (!handler)
		m46_req_fail(req, -EOPNOTSUPP, "%s: this daemon does not serve the command",
			     command->object->name);
	return handler;
}

static int validate(struct m46_req *req, const struct m46_command *command, struct m46_attrs attrs,
		    const void **bad)
{
	struct m46_error error;
	int err = m46_attrs_validate(command, attrs, req->tb, bad, &error);

	req->error[0] = '\0';
	return err ? m46_req_fail(req, err, "%s", error.text) : 0;
}

static int run_one(struct m46_req *req, const struct m46_command *command,
		   const struct m46_handler *handler, struct m46_attrs attrs, const void **bad)
{
	int err = validate(req, command, attrs, bad) ?: m46_reply_finish(req, handler->run(req));

	return err < 0 ? err : 0;
}

int m46_req_call(struct m46_req *req, const struct m46_command *command,
		 int (*function)(struct m46_req *req), struct m46_attrs attrs)
{
	const void *bad;

	return run_one(req, command, &(struct m46_handler){ .run = function }, attrs, &bad);
}

/* How many commands the attributes begin with. Leaves what follows them in @rest. */
static unsigned int count_batch(const struct m46_command *command, struct m46_attrs *rest)
{
	struct m46_attrs attrs = *rest;
	const struct nlattr *attr;
	unsigned int count = 0;

	while (command->verb->flags & M46_V_BATCH && (attr = m46_attrs_next(&attrs)) &&
	       mnl_attr_get_type(attr) == command->object->batch_attr) {
		*rest = attrs;
		count++;
	}
	return count;
}

int m46_req_run(struct m46_req *req, const struct m46_command *command, struct m46_attrs attrs,
		const void **bad)
{
	const struct m46_handler *handler = find_handler(req, command);
	struct m46_attrs rest = attrs;
	unsigned int count = count_batch(command, &rest);
	const struct nlattr *nest;

	if (!handler)
		return -EOPNOTSUPP;
	req->batched = count >= BATCHED_MIN;
	if (!count)
		return run_one(req, command, handler, attrs, bad);
	if (rest.len) {
		*bad = rest.data;
		return m46_req_fail(req, -EINVAL, "%s: a batch may hold nothing but whole nests",
				    command->object->name);
	}
	while ((nest = m46_attrs_next(&attrs))) {
		int err = run_one(req, command, handler, m46_nest_attrs(nest), bad);

		if (err) {
			*bad = *bad ?: nest;
			return err;
		}
	}
	return 0;
}

static void end_dump(struct m46_client *client)
{
	if (client->on_dump_end)
		client->on_dump_end(client);
	client->parked = false;
	free(client->dump_request);
	client->dump_request = NULL;
	client->dumping = NULL;
}

static int begin_dump(struct m46_client *client, const struct m46_command *command,
		      const struct nlmsghdr *nlh, const void **bad)
{
	struct m46_req *req = &client->req;
	const struct m46_handler *handler = find_handler(req, command);
	int err = handler ? validate(req, command, m46_message_attrs(nlh), bad) : -EOPNOTSUPP;

	if (err)
		return err;
	client->dump_request = malloc(nlh->nlmsg_len);
	if (!client->dump_request)
		return m46_req_fail(req, -ENOMEM, "the daemon has no memory for the request");
	memcpy(client->dump_request, nlh, nlh->nlmsg_len);
	m46_attrs_index(command->object->fields, m46_message_attrs(client->dump_request), req->tb);
	client->dumping = handler;
	return 0;
}

void m46_client_resume(struct m46_client *client)
{
	struct m46_req *req = &client->req;
	int ret = 1;

	for (int calls = 0; ret > 0 && !client->parked && calls < STEP_CALLS; calls++)
		ret = m46_reply_finish(req, client->dumping->dump(req));
	if (ret > 0)
		return;
	m46_reply_verdict(client, NLMSG_DONE, ret, 0);
	end_dump(client);
}

static int check_framing(struct m46_req *req, const struct nlmsghdr *nlh, size_t len)
{
	if (len > M46_PACKET_MAX)
		return m46_req_fail(req, -EMSGSIZE, "the request is longer than %d octets",
				    M46_PACKET_MAX);
	if (nlh->nlmsg_len < NLMSG_LENGTH(GENL_HDRLEN) || nlh->nlmsg_len > len)
		return m46_req_fail(req, -EBADMSG, "the request is cut short");
	if (len > MNL_ALIGN(nlh->nlmsg_len))
		return m46_req_fail(req, -EBADMSG, "a packet may hold only one request");
	if (nlh->nlmsg_type < NLMSG_MIN_TYPE || !(nlh->nlmsg_flags & NLM_F_REQUEST))
		return m46_req_fail(req, -EINVAL, "the message is no generic netlink request");
	return 0;
}

static int serve(struct m46_client *client, const struct nlmsghdr *nlh, const void **bad)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	bool dump = (nlh->nlmsg_flags & NLM_F_DUMP) == NLM_F_DUMP;
	struct m46_req *req = &client->req;
	struct m46_command command;

	client->cmd = genl->cmd;
	if (genl->reserved)
		return m46_req_fail(req, -EINVAL, "the header's reserved field must be zero");
	if (!m46_command_find(genl->cmd, dump, &command))
		return m46_req_fail(req, -EOPNOTSUPP,
				    "4map6d " M46_VERSION
				    " has no %s %u; after an upgrade, restart it",
				    dump ? "dump" : "command", genl->cmd);
	if (command.verb->flags & M46_V_CHANGE && !client->privileged)
		return m46_req_fail(req, -EPERM,
				    "%s: permission denied: only root may make changes",
				    command.object->name);
	if (dump)
		return begin_dump(client, &command, nlh, bad);
	return m46_req_run(req, &command, m46_message_attrs(nlh), bad);
}

void m46_client_request(struct m46_client *client, const void *packet, size_t len)
{
	const void *bad = NULL;
	int err;

	client->req = (struct m46_req){ .privileged = client->privileged, .client = client };
	client->request = (struct nlmsghdr){};
	if (len >= sizeof(client->request))
		memcpy(&client->request, packet, sizeof(client->request));
	err = check_framing(&client->req, &client->request, len) ?: serve(client, packet, &bad);
	if (err ||
	    (client->request.nlmsg_flags & NLM_F_ACK && !client->dumping && !client->waiting))
		m46_reply_verdict(client, NLMSG_ERROR, err,
				  bad ? (const char *)bad - (const char *)packet : 0);
}

void m46_client_release(struct m46_client *client)
{
	end_dump(client);
	if (client->on_release)
		client->on_release(client);
	free(client->queue);
}
