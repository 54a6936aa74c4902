// SPDX-License-Identifier: GPL-2.0-or-later
/* The "interface" object: keeping the fast path attached to the links that are named. */
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/lib/attach/hook.h"

#define INTERFACES_MAX 4096

struct interface {
	char name[IF_NAMESIZE];
	enum m46_hook wanted;
	enum m46_hook hook; /* M46_HOOK_AUTO while nothing is attached */
	uint32_t ifindex;
	uint32_t program_id; /* of what is attached */
	bool fell_back;	     /* this link has refused XDP, for the reason in @why */
	char why[320];
	TAILQ_ENTRY(interface) link;
};

static TAILQ_HEAD(, interface) interfaces = TAILQ_HEAD_INITIALIZER(interfaces);
static unsigned int count;

static struct interface *find(const char *name)
{
	struct interface *interface;

	TAILQ_FOREACH(interface, &interfaces, link)
		if (!strcmp(interface->name, name))
			return interface;
	return NULL;
}

enum m46_hook m46_interface_hook(uint32_t ifindex)
{
	const struct interface *interface;

	TAILQ_FOREACH(interface, &interfaces, link)
		if (interface->ifindex == ifindex)
			return interface->hook;
	return M46_HOOK_AUTO;
}

static int explain(struct interface *interface, int err, const char *why)
{
	snprintf(interface->why, sizeof(interface->why), "%s", why);
	return err;
}

/* NULL, or why XDP cannot serve on the link whatever its driver can do. */
static const char *xdp_ruled_out(const struct m46_link *link)
{
	return link->type == ARPHRD_ETHER ? NULL : "it has no MAC header";
}

/* The same, for why XDP would serve it worse than TC. */
static const char *xdp_unwise(const struct m46_link *link)
{
	if (link->kind[0])
		return "a virtual link carries GSO packets and unfinished checksums";
	return m46_dev_hides_tags(link);
}

/* Without it the verifier refuses to pass a packet's context to a global function. */
static bool lacks_btf(void)
{
	return !access("/sys/kernel", F_OK) && access("/sys/kernel/btf/vmlinux", F_OK);
}

static enum m46_program program_of(enum m46_hook hook)
{
	return hook == M46_HOOK_XDP ? M46_PROGRAM_XDP : M46_PROGRAM_TC;
}

static int attach_hook(struct interface *interface, const struct m46_link *link, enum m46_hook hook)
{
	int fd = m46_program_fd(program_of(hook)), err;

	if (fd < 0) {
		snprintf(interface->why, sizeof(interface->why), "cannot load the program: %s%s",
			 strerror(-fd), lacks_btf() ? "; it needs CONFIG_DEBUG_INFO_BTF" : "");
		return fd;
	}
	interface->hook = hook;
	interface->program_id = m46_program_id(program_of(hook));
	if (interface->program_id ==
	    (hook == M46_HOOK_XDP ? link->xdp_id : m46_tc_ours(&m46_rtnl, link)))
		return 0;
	m46_devs_refresh(); /* its flags must be right before the first packet meets it */
	err = (hook == M46_HOOK_XDP ? m46_xdp_attach : m46_tc_attach)(&m46_rtnl, link, fd);
	return err ? explain(interface, err, m46_rtnl.error) : 0;
}

static int attach_auto(struct interface *interface, const struct m46_link *link)
{
	const char *why = xdp_ruled_out(link);

	if (!why)
		why = xdp_unwise(link);
	if (why)
		explain(interface, 0, why);
	/* A driver may reset the link for each try, so one that has refused is not asked again. */
	else if (!interface->fell_back && !attach_hook(interface, link, M46_HOOK_XDP))
		return explain(interface, 0, "the driver has native XDP");
	else
		interface->fell_back = true;
	return attach_hook(interface, link, M46_HOOK_TC);
}

static int attach(struct interface *interface, const struct m46_link *link)
{
	const char *why = interface->wanted == M46_HOOK_XDP ? xdp_ruled_out(link) : NULL;
	int err;

	if (why)
		return explain(interface, -EOPNOTSUPP, why);
	if (interface->wanted == M46_HOOK_AUTO) {
		err = attach_auto(interface, link);
	} else {
		explain(interface, 0, "as configured");
		err = attach_hook(interface, link, interface->wanted);
	}
	if (err)
		return err;
	if (link->master)
		return explain(interface, 0, "idle: it is a port of another link; add that one");
	why = interface->hook == M46_HOOK_XDP ? m46_dev_hides_tags(link) : NULL;
	if (why)
		snprintf(interface->why, sizeof(interface->why), "idle: %s", why);
	return 0;
}

static int refresh(struct interface *interface)
{
	const struct m46_link *link = m46_link_named(&m46_known_links, interface->name);
	int err;

	if (!link || link->ifindex != interface->ifindex)
		interface->fell_back = false;
	interface->ifindex = link ? link->ifindex : 0;
	if (!link)
		err = explain(interface, -ENODEV, "no such link");
	else if (m46_link_is_vif(link) || !m46_dev_is_supported(link))
		err = explain(interface, -EOPNOTSUPP,
			      "the fast path cannot run on this kind of link");
	else
		err = attach(interface, link);
	if (err)
		interface->hook = M46_HOOK_AUTO;
	return err;
}

/* Programs of an earlier daemon go too, and those on a link that has been renamed. */
static void detach_strays(void)
{
	for (size_t i = 0; i < m46_known_links.count; i++) {
		const struct m46_link *link = &m46_known_links.list[i];
		enum m46_hook hook = m46_interface_hook(link->ifindex);

		if ((hook != M46_HOOK_XDP && m46_xdp_detach(&m46_rtnl, link)) ||
		    (hook != M46_HOOK_TC && !m46_link_is_vif(link) &&
		     m46_tc_detach(&m46_rtnl, link)))
			m46_log("interface %s: cannot detach: %s", link->name, m46_rtnl.error);
	}
}

static void describe(struct nlmsghdr *reply, void *arg)
{
	const struct interface *interface = arg;

	mnl_attr_put_strz(reply, M46_INTERFACE_A_NAME, interface->name);
	mnl_attr_put_u32(reply, M46_INTERFACE_A_HOOK, interface->wanted);
	if (interface->hook)
		mnl_attr_put_u32(reply, M46_INTERFACE_A_ATTACHED, interface->hook);
	mnl_attr_put_strz(reply, M46_INTERFACE_A_WHY, interface->why);
}

void m46_interfaces_refresh(void)
{
	struct interface *interface;

	TAILQ_FOREACH(interface, &interfaces, link) {
		struct interface before = *interface;

		refresh(interface);
		if (before.hook == interface->hook && !strcmp(before.why, interface->why))
			continue;
		m46_monitor_publish(&m46_interface_object,
				    *before.why ? M46_EVENT_CHANGE : M46_EVENT_ADD, describe,
				    interface);
		m46_log("interface %s: %s: %s", interface->name,
			(const char *[]){ "not attached", "xdp", "tc" }[interface->hook],
			interface->why);
	}
	m46_devs_refresh();
	detach_strays();
}

static int swap(struct interface *interface)
{
	struct m46_link link = { .ifindex = interface->ifindex, .xdp_id = interface->program_id };
	enum m46_program program = program_of(interface->hook);
	int fd = m46_program_fd(program);

	if (fd < 0)
		return fd;
	interface->program_id = m46_program_id(program);
	if (interface->hook == M46_HOOK_XDP)
		return m46_xdp_attach(&m46_rtnl, &link, fd);
	return m46_tc_attach(&m46_rtnl, &link, fd);
}

/*
 * It runs in the middle of a change to the table, so it starts no sync of its own.
 * An old program that cannot be replaced loses its device's flags, and so takes no packet.
 */
bool m46_interfaces_swap(void)
{
	bool any = false, failed = false;
	struct interface *interface;

	TAILQ_FOREACH(interface, &interfaces, link) {
		int err;

		if (!interface->hook)
			continue;
		any = true;
		err = swap(interface);
		if (!err)
			continue;
		m46_log("interface %s: cannot replace the program: %s", interface->name,
			strerror(-err));
		explain(interface, err, "cannot replace the program");
		interface->hook = M46_HOOK_AUTO;
		failed = true;
	}
	if (failed) {
		m46_devs_refresh();
		m46_sync_soon(M46_SYNC_LINKS);
		m46_sync_retry();
	}
	return any;
}

const char *m46_interfaces_trouble(void)
{
	static char text[sizeof(struct interface) + 32];
	const struct interface *interface;

	TAILQ_FOREACH(interface, &interfaces, link) {
		if (!interface->hook) {
			snprintf(text, sizeof(text), "interface %s: %s", interface->name,
				 interface->why);
			return text;
		}
	}
	return NULL;
}

static void forget(struct interface *interface)
{
	m46_monitor_publish(&m46_interface_object, M46_EVENT_DEL, describe, interface);
	TAILQ_REMOVE(&interfaces, interface, link);
	count--;
	free(interface);
	if (m46_dataplane_running())
		m46_sync_now(M46_SYNC_LINKS);
}

/* A file may name a link that comes later. A command that cannot be obeyed now is refused. */
static int interface_add(struct m46_req *req)
{
	const char *name = m46_req_data(req, M46_INTERFACE_A_NAME);
	struct interface *interface;
	int err;

	if (find(name))
		return m46_req_fail(req, -EEXIST, "interface %s: already added", name);
	if (count == INTERFACES_MAX)
		return m46_req_fail(req, -ENOSPC, "interface %s: the limit is %u", name, count);
	err = m46_dataplane_need(req);
	if (err)
		return err;
	interface = calloc(1, sizeof(*interface));
	if (!interface)
		return m46_req_fail(req, -ENOMEM, "interface %s: out of memory", name);
	snprintf(interface->name, sizeof(interface->name), "%s", name);
	interface->wanted = m46_req_u32(req, M46_INTERFACE_A_HOOK, M46_HOOK_AUTO);
	TAILQ_INSERT_TAIL(&interfaces, interface, link);
	count++;
	if (!m46_live)
		return 0;
	m46_sync_now(M46_SYNC_LINKS);
	if (interface->hook || req->from_file)
		return 0;
	err = m46_req_fail(req, interface->ifindex ? -EOPNOTSUPP : -ENODEV, "interface %s: %s",
			   name, interface->why);
	forget(interface);
	return err;
}

static int interface_del(struct m46_req *req)
{
	const char *name = m46_req_data(req, M46_INTERFACE_A_NAME);
	struct interface *interface = find(name);

	if (!interface)
		return m46_req_fail(req, -ENOENT, "interface %s: was not added", name);
	forget(interface);
	return 0;
}

static int interface_dump(struct m46_req *req)
{
	const char *only = m46_req_data(req, M46_INTERFACE_A_NAME);
	struct interface *interface = TAILQ_FIRST(&interfaces);

	for (uint64_t i = 0; interface && i < req->cursor[0]; i++)
		interface = TAILQ_NEXT(interface, link);
	if (!interface)
		return 0;
	req->cursor[0]++;
	if (only && strcmp(only, interface->name) != 0)
		return 1;
	describe(m46_req_reply(req), interface);
	return 1;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_INTERFACE_ADD, .run = interface_add },
	{ M46_CMD_INTERFACE_DEL, .run = interface_del },
	{ M46_CMD_INTERFACE_GET, .dump = interface_dump },
	{ 0 },
};

const struct m46_part m46_interface_part = { .handlers = handlers };
