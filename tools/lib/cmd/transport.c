// SPDX-License-Identifier: GPL-2.0-or-later
/* Netlink exchanges with the daemon of this network namespace or, with none, the module. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/lib/cmd/transport.h"
#include "tools/lib/cmd/value.h"
#include "tools/lib/ctl_socket.h"
#include "tools/lib/netlink/link.h"
#include "uapi/4map6.h"

#define TIMEOUT_S 60
#define MORE 1

static bool module_link_exists(void)
{
	struct m46_links links = { 0 };
	struct m46_nl nl = { 0 };
	bool exists = false;

	if (!m46_nl_open(&nl, NETLINK_ROUTE) && !m46_links_read(&nl, &links))
		for (size_t i = 0; i < links.count; i++)
			exists |= !strcmp(links.list[i].kind, M46_VIF_NAME);
	free(links.list);
	m46_nl_close(&nl);
	return exists;
}

/* The link is looked for first, since asking for the family would load the module. */
static int open_module(struct m46_transport *transport, struct m46_error *error)
{
	struct m46_nl nl = { 0 };
	uint32_t group;
	int ret;

	if (!module_link_exists())
		return m46_error_set(
			error, -ECONNREFUSED,
			"4map6d is not running in this network namespace, which has no 4map6 link either");
	ret = m46_nl_open(&nl, NETLINK_GENERIC) ?: m46_nl_family(&nl, M46_GENL_NAME, &group);
	*transport = (struct m46_transport){ .module = true, .family = ret };
	transport->fd = ret > 0 ? dup(mnl_socket_get_fd(nl.sock)) : -1;
	transport->open = transport->fd >= 0;
	m46_nl_close(&nl);
	return transport->open ? 0 :
				 m46_error_set(error, -EIO, "cannot reach the module: %s",
					       ret > 0 ? strerror(errno) : nl.error);
}

int m46_transport_open(struct m46_transport *transport, struct m46_error *error)
{
	int fd;

	if (transport->open)
		return 0;
	fd = m46_socket_connect(TIMEOUT_S);
	if (fd == -ECONNREFUSED)
		return open_module(transport, error);
	if (fd < 0)
		return m46_error_set(error, fd, "cannot reach 4map6d: %s", strerror(-fd));
	/* The daemon serves one family, so any type that is not netlink's own will do. */
	*transport = (struct m46_transport){ .open = true, .fd = fd, .family = GENL_MAX_ID };
	return 0;
}

void m46_transport_close(struct m46_transport *transport)
{
	if (transport->open)
		close(transport->fd);
	transport->open = false;
}

static int broken(int err, struct m46_error *error)
{
	if (err == -EAGAIN)
		return m46_error_set(error, -ETIMEDOUT, "4map6d has not answered for %d seconds",
				     TIMEOUT_S);
	if (err == -ECONNRESET)
		return m46_error_set(error, err, "lost the connection to 4map6d: it has ended");
	return m46_error_set(error, err, "lost the connection to 4map6d: %s", strerror(-err));
}

/* Reads NLMSG_ERROR or NLMSG_DONE, whose extended acknowledgement follows @head octets. */
static int verdict(const struct nlmsghdr *nlh, size_t head, struct m46_error *error)
{
	size_t len = mnl_nlmsg_get_payload_len(nlh);
	const struct nlattr *attr;
	struct m46_attrs attrs;
	int err;

	if (len < head)
		return broken(-EBADMSG, error);
	err = *(const int *)mnl_nlmsg_get_payload(nlh);
	if (err >= 0)
		return 0;
	m46_error_set(error, err, "%s", strerror(-err));
	attrs = (struct m46_attrs){ mnl_nlmsg_get_payload_offset(nlh, head), len - head };
	while (nlh->nlmsg_flags & NLM_F_ACK_TLVS && (attr = m46_attrs_next(&attrs))) {
		if (attr->nla_type == NLMSGERR_ATTR_MSG &&
		    !mnl_attr_validate(attr, MNL_TYPE_NUL_STRING))
			snprintf(error->text, sizeof(error->text), "%s", mnl_attr_get_str(attr));
		if (attr->nla_type == NLMSGERR_ATTR_OFFS && !mnl_attr_validate(attr, MNL_TYPE_U32))
			error->offset = mnl_attr_get_u32(attr);
	}
	return err;
}

static int take_packet(const struct nlmsghdr *nlh, int len, m46_reply_fn *fn, void *arg,
		       struct m46_error *error)
{
	for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len)) {
		int err;

		if (nlh->nlmsg_type == NLMSG_ERROR)
			return verdict(nlh, sizeof(struct nlmsgerr), error);
		if (nlh->nlmsg_type == NLMSG_DONE)
			return verdict(nlh, sizeof(int), error);
		if (mnl_nlmsg_get_payload_len(nlh) < GENL_HDRLEN)
			break;
		err = fn ? fn(m46_message_attrs(nlh), arg, error) : 0;
		if (err)
			return err;
	}
	return len > 0 ? broken(-EBADMSG, error) : MORE;
}

/* The module's texts are fixed. The attribute that it blames tells what they are about. */
static void name_subject(const struct nlmsghdr *request, int err, struct m46_error *error)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(request);
	uint32_t offset = error->offset;
	const struct m46_field *field;
	struct m46_command command;
	const struct nlattr *attr;
	struct m46_attrs attrs;
	struct m46_text text;

	if (!offset || offset >= request->nlmsg_len ||
	    !m46_command_find(genl->cmd, false, &command))
		return;
	attrs = (struct m46_attrs){ (const char *)request + offset, request->nlmsg_len - offset };
	attr = m46_attrs_next(&attrs);
	if (attr && mnl_attr_get_type(attr) == command.object->batch_attr) {
		attrs = m46_nest_attrs(attr);
		attr = m46_attrs_next(&attrs);
	}
	field = attr ? m46_field_find(command.object->fields, mnl_attr_get_type(attr)) : NULL;
	if (!field || !m46_value_fits(field, attr))
		return;
	m46_error_set(error, err, "%s %s: %s",
		      field->flags & M46_F_BARE ? command.object->name : field->name,
		      m46_value_text(field, mnl_attr_get_payload(attr),
				     mnl_attr_get_payload_len(attr), &text),
		      error->text);
	error->offset = offset;
}

static void explain(const struct nlmsghdr *request, int err, struct m46_error *error)
{
	if (err == -EOPNOTSUPP)
		m46_error_set(error, err,
			      "that needs 4map6d, which is not running in this network namespace");
	else if (err == -EPERM)
		m46_error_set(error, err, "only root may make changes");
	else
		name_subject(request, err, error);
}

int m46_transport_talk(struct m46_transport *transport, struct nlmsghdr *request, m46_reply_fn *fn,
		       void *arg, struct m46_error *error)
{
	static uint32_t packet[M46_PACKET_MAX / sizeof(uint32_t)];
	int ret = m46_transport_open(transport, error);
	ssize_t len;

	if (ret)
		return ret;
	request->nlmsg_type = transport->family;
	request->nlmsg_seq = ++transport->seq;
	/* A daemon that has hung up may have said why, and that is still there to read. */
	len = TEMP_FAILURE_RETRY(send(transport->fd, request, request->nlmsg_len, MSG_NOSIGNAL));
	if (len < 0 && errno != EPIPE && errno != ECONNRESET)
		return broken(-errno, error);
	for (ret = MORE; ret == MORE;) {
		len = recv(transport->fd, packet, sizeof(packet), 0);
		if (len > 0)
			ret = take_packet((struct nlmsghdr *)packet, (int)len, fn, arg, error);
		else if (!len || (errno != EINTR && errno != ECONNRESET))
			ret = broken(len ? -errno : -ECONNRESET, error);
	}
	if (transport->module && ret)
		explain(request, ret, error);
	return ret;
}
