// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * libnl builds and parses the messages, and request.c carries them. libnl's own sockets would
 * drop the kernel's extack text, and merge errnos that callers must tell apart.
 */
#include <errno.h>
#include <netlink/errno.h>
#include <netlink/object.h>
#include <stdlib.h>

#include "tools/lib/netlink/internal.h"

int m46_libnl_errno(int nle)
{
	if (nle >= 0)
		return 0;
	return nle == -NLE_NOMEM ? -ENOMEM : -EBADMSG;
}

struct nl_addr *m46_libnl_addr(const struct m46_addr *addr)
{
	return nl_addr_build(m46_addr_family(addr), addr->bytes, addr->len);
}

struct nl_msg *m46_libnl_copy(const struct nlmsghdr *nlh)
{
	struct nl_msg *msg = nlmsg_convert((struct nlmsghdr *)nlh);

	if (msg)
		nlmsg_set_proto(msg, NETLINK_ROUTE);
	return msg;
}

static void keep_object(struct nl_object *object, void *kept)
{
	nl_object_get(object);
	*(struct nl_object **)kept = object;
}

int m46_libnl_parse(struct nl_msg *msg, struct nl_object **object)
{
	int nle = msg ? nl_msg_parse(msg, keep_object, object) : -NLE_NOMEM;

	nlmsg_free(msg);
	return m46_libnl_errno(nle);
}

int m46_libnl_send(struct m46_nl *nl, int nle, struct nl_msg *msg)
{
	int err = m46_libnl_errno(nle);

	err = err ? m46_nl_fail(nl, err) : m46_nl_talk(nl, nlmsg_hdr(msg), NULL, NULL);
	nlmsg_free(msg);
	return err;
}

static int append(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_nl_array *array = arg;
	int err;

	if (array->count == array->room) {
		size_t room = 2 * array->room + 16;
		void *items = reallocarray(array->items, room, array->item_size);

		if (!items)
			return -ENOMEM;
		array->items = items;
		array->room = room;
	}
	err = array->parse(nlh, (char *)array->items + array->count * array->item_size);
	if (!err)
		array->count++;
	return err == -EAFNOSUPPORT ? 0 : err;
}

int m46_nl_collect(struct m46_nl *nl, struct nlmsghdr *request, struct m46_nl_array *array)
{
	int err;

	do {
		array->count = 0;
		err = m46_nl_talk(nl, request, append, array);
	} while (m46_nl_dump_again(nl, err));
	if (err)
		free(array->items);
	return err;
}
