// SPDX-License-Identifier: GPL-2.0-or-later
/* Netlink requests to the kernel. */
#include <errno.h>
#include <linux/genetlink.h>
#include <stdio.h>
#include <string.h>

#include "tools/lib/netlink/request.h"

#define DUMP_TRIES 5

int m46_nl_fail(struct m46_nl *nl, int err)
{
	snprintf(nl->error, sizeof(nl->error), "%s", strerror(-err));
	return err;
}

int m46_nl_open(struct m46_nl *nl, int protocol)
{
	int on = 1, err;

	nl->sock = mnl_socket_open2(protocol, SOCK_CLOEXEC);
	if (!nl->sock)
		return m46_nl_fail(nl, -errno);
	if (mnl_socket_bind(nl->sock, 0, MNL_SOCKET_AUTOPID) ||
	    mnl_socket_setsockopt(nl->sock, NETLINK_EXT_ACK, &on, sizeof(on)) ||
	    mnl_socket_setsockopt(nl->sock, NETLINK_CAP_ACK, &on, sizeof(on))) {
		err = -errno;
		m46_nl_close(nl);
		return m46_nl_fail(nl, err);
	}
	return 0;
}

void m46_nl_close(struct m46_nl *nl)
{
	if (nl->sock)
		mnl_socket_close(nl->sock);
	nl->sock = NULL;
}

void m46_nl_set_buffer(struct m46_nl *nl, int bytes)
{
	int fd = mnl_socket_get_fd(nl->sock);

	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
}

struct nlmsghdr *m46_nl_begin(void *buf, uint16_t type, uint16_t flags, const void *header,
			      size_t header_len)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);

	nlh->nlmsg_type = type;
	nlh->nlmsg_flags = NLM_F_REQUEST | flags;
	memcpy(mnl_nlmsg_put_extra_header(nlh, header_len), header, header_len);
	return nlh;
}

static void index_attrs(const void *at, long len, const struct nlattr **tb, size_t count)
{
	memset(tb, 0, count * sizeof(const struct nlattr *));
	for (const struct nlattr *attr = at; len > 0 && mnl_attr_ok(attr, (int)len);
	     attr = mnl_attr_next(attr)) {
		if (mnl_attr_get_type(attr) < count)
			tb[mnl_attr_get_type(attr)] = attr;
		len -= MNL_ALIGN(attr->nla_len);
	}
}

void m46_nl_attrs(const struct nlmsghdr *nlh, size_t header_len, const struct nlattr **tb,
		  size_t count)
{
	index_attrs(mnl_nlmsg_get_payload_offset(nlh, header_len),
		    (long)mnl_nlmsg_get_payload_len(nlh) - (long)MNL_ALIGN(header_len), tb, count);
}

void m46_nl_nested(const struct nlattr *nest, const struct nlattr **tb, size_t count)
{
	index_attrs(nest ? mnl_attr_get_payload(nest) : NULL,
		    nest ? mnl_attr_get_payload_len(nest) : 0, tb, count);
}

int m46_nl_result(struct m46_nl *nl, const struct nlmsghdr *nlh)
{
	const struct nlattr *tb[NLMSGERR_ATTR_MSG + 1];
	int err = *(const int *)mnl_nlmsg_get_payload(nlh);

	if (err >= 0)
		return 0;
	m46_nl_fail(nl, err);
	if (!(nlh->nlmsg_flags & NLM_F_ACK_TLVS))
		return err;
	m46_nl_attrs(nlh, nlh->nlmsg_type == NLMSG_DONE ? sizeof(err) : sizeof(struct nlmsgerr), tb,
		     NLMSGERR_ATTR_MSG + 1);
	if (tb[NLMSGERR_ATTR_MSG])
		snprintf(nl->error, sizeof(nl->error), "%s",
			 mnl_attr_get_str(tb[NLMSGERR_ATTR_MSG]));
	return err;
}

int m46_nl_send(struct m46_nl *nl, struct nlmsghdr *request)
{
	nl->interrupted = false;
	request->nlmsg_seq = ++nl->seq;
	request->nlmsg_flags |= NLM_F_REQUEST;
	if ((request->nlmsg_flags & NLM_F_DUMP) != NLM_F_DUMP)
		request->nlmsg_flags |= NLM_F_ACK;
	return mnl_socket_sendto(nl->sock, request, request->nlmsg_len) < 0 ?
		       m46_nl_fail(nl, -errno) :
		       0;
}

int m46_nl_receive(struct m46_nl *nl, m46_nl_fn *fn, void *arg)
{
	char buf[M46_NL_RECEIVE_BYTES] __attribute__((aligned(8)));
	int len = (int)mnl_socket_recvfrom(nl->sock, buf, sizeof(buf));

	if (len < 0)
		return errno == EINTR ? 1 : m46_nl_fail(nl, -errno);
	for (struct nlmsghdr *nlh = (void *)buf; mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		if (nlh->nlmsg_seq != nl->seq)
			continue;
		if (nlh->nlmsg_flags & NLM_F_DUMP_INTR)
			nl->interrupted = true;
		if (nlh->nlmsg_type == NLMSG_ERROR || nlh->nlmsg_type == NLMSG_DONE)
			return m46_nl_result(nl, nlh);
		if (fn)
			fn(nlh, arg);
	}
	return 1;
}

struct talk {
	m46_nl_fn *fn;
	void *arg;
	int err;
};

/* A dump must be read to its end, or the socket takes no other. */
static int until_failure(const struct nlmsghdr *nlh, void *arg)
{
	struct talk *talk = arg;

	if (talk->fn && !talk->err)
		talk->err = talk->fn(nlh, talk->arg);
	return 0;
}

int m46_nl_talk(struct m46_nl *nl, struct nlmsghdr *request, m46_nl_fn *fn, void *arg)
{
	struct talk talk = { fn, arg, 0 };
	int err = m46_nl_send(nl, request);

	if (err)
		return err;
	do {
		err = m46_nl_receive(nl, until_failure, &talk);
	} while (err > 0);
	return !err && talk.err ? m46_nl_fail(nl, talk.err) : err;
}

/*
 * Where objects come and go without pause, every dump is interrupted. The last one then stands,
 * or no program could start on such a host.
 */
bool m46_nl_dump_again(struct m46_nl *nl, int err)
{
	if (!err && nl->interrupted && ++nl->repeats < DUMP_TRIES)
		return true;
	nl->repeats = 0;
	return false;
}

int m46_nl_dump(struct m46_nl *nl, struct nlmsghdr *request, m46_nl_fn *fn, void *arg)
{
	int err;

	do {
		err = m46_nl_talk(nl, request, fn, arg);
	} while (m46_nl_dump_again(nl, err));
	return err;
}

static int read_family(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[CTRL_ATTR_MCAST_GROUPS + 1], *groups[2];
	const struct nlattr *group[CTRL_ATTR_MCAST_GRP_ID + 1];
	uint32_t *ids = arg;

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, CTRL_ATTR_MCAST_GROUPS + 1);
	if (!tb[CTRL_ATTR_FAMILY_ID])
		return -EPROTO;
	m46_nl_nested(tb[CTRL_ATTR_MCAST_GROUPS], groups, 2);
	m46_nl_nested(groups[1], group, CTRL_ATTR_MCAST_GRP_ID + 1);
	ids[0] = mnl_attr_get_u16(tb[CTRL_ATTR_FAMILY_ID]);
	ids[1] = m46_nl_u32(group[CTRL_ATTR_MCAST_GRP_ID], 0);
	return 0;
}

int m46_nl_family(struct m46_nl *nl, const char *name, uint32_t *group)
{
	struct genlmsghdr genl = { .cmd = CTRL_CMD_GETFAMILY, .version = 1 };
	union m46_nl_buf buf = { 0 };
	uint32_t ids[2] = { 0 };
	int err;

	m46_nl_begin(&buf, GENL_ID_CTRL, 0, &genl, sizeof(genl));
	mnl_attr_put_strz(&buf.nlh, CTRL_ATTR_FAMILY_NAME, name);
	err = m46_nl_talk(nl, &buf.nlh, read_family, ids);
	*group = ids[1];
	return err ? err : (int)ids[0];
}
