// SPDX-License-Identifier: GPL-2.0-or-later
/* The "interface" object: keeping the fast path attached to the links that are named. */
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "tools/lib/alloc.h"
#include "tools/4map6d/base/hashset.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/lib/attach/hook.h"

#define SWAPS_AT_ONCE 32

struct interface {
	struct m46_hashset_node node; /* by name */
	uint64_t serial;	      /* rises along the list */
	char name[IF_NAMESIZE];
	enum m46_hook wanted;
	enum m46_hook hook; /* M46_HOOK_AUTO while nothing is attached */
	uint32_t ifindex;
	uint32_t port;	     /* under XDP, the link that the program is on */
	uint16_t number;     /* for its counts */
	bool asked_for_tags; /* of its cards: once, so that the operator has the last word */
	bool fell_back;	     /* this link has refused XDP, for the reason in @why */
	bool outdated;	     /* see m46_interface_outdated() */
	char why[320];
	TAILQ_ENTRY(interface) link;
};

static TAILQ_HEAD(, interface) interfaces = TAILQ_HEAD_INITIALIZER(interfaces);
static struct m46_hashset by_name;
static uint64_t last_serial;
static bool started;

static uint32_t hash_of(const char *name)
{
	return m46_hash_bytes(m46_hash_seed(), name, strlen(name));
}

static struct interface *find(const char *name)
{
	m46_hashset_for_each(node, &by_name, hash_of(name)) {
		struct interface *interface = m46_container_of(node, struct interface, node);

		if (!strcmp(interface->name, name))
			return interface;
	}
	return NULL;
}

static struct interface *interface_on(const struct m46_link *link)
{
	struct interface *interface = link ? find(link->name) : NULL;

	return interface && interface->ifindex == link->ifindex ? interface : NULL;
}

static const struct interface *interface_at(uint32_t ifindex)
{
	static const struct interface none;

	return interface_on(m46_link_at(&m46_known_links, ifindex)) ?: &none;
}

enum m46_hook m46_interface_hook(uint32_t ifindex)
{
	return interface_at(ifindex)->hook;
}

bool m46_interface_outdated(uint32_t ifindex)
{
	return interface_at(ifindex)->outdated;
}

bool m46_interface_insists_on_xdp(uint32_t ifindex)
{
	return interface_at(ifindex)->wanted == M46_HOOK_XDP;
}

uint16_t m46_interface_number(uint32_t ifindex)
{
	return interface_at(ifindex)->number;
}

bool m46_interfaces_run_xdp(const struct m46_link *port)
{
	const struct interface *interface;

	if (m46_interface_hook(port->ifindex) == M46_HOOK_XDP)
		return true;
	TAILQ_FOREACH(interface, &interfaces, link)
		if (interface->hook == M46_HOOK_XDP && interface->port == port->ifindex)
			return true;
	return false;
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
	uint16_t traits = m46_dev_traits(link);

	if (traits & M46_LINK_VIRTUAL)
		return "a virtual link carries GSO packets and unfinished checksums";
	if (traits & (M46_LINK_FILTERED | M46_LINK_SHAPED))
		return "it has TC filters or a shaper, which XDP would bypass";
	if (traits & (M46_LINK_NO_REDIRECT | M46_LINK_NEVER_XMIT))
		return "its driver is not known to redirect and send XDP frames";
	return NULL;
}

static void ask_for_tags(struct interface *interface, const struct m46_link *link)
{
	if (interface->asked_for_tags || !(m46_dev_traits(link) & M46_LINK_STRIPS))
		return;
	interface->asked_for_tags = true;
	m46_link_keep_tags(m46_link_port(link));
	m46_dev_inspect(m46_link_port(link));
	if (m46_link_lower(link))
		m46_dev_inspect(m46_link_lower(link));
	m46_dev_inspect(link);
}

/* Without it the verifier refuses to pass a packet's context to a global function. */
static bool lacks_btf(void)
{
	return !access("/sys/kernel", F_OK) && access("/sys/kernel/btf/vmlinux", F_OK);
}

static int load(struct interface *interface, enum m46_program program)
{
	int fd = m46_program_fd(program);

	if (fd >= 0)
		return 0;
	snprintf(interface->why, sizeof(interface->why), "cannot load the program: %s%s",
		 strerror(-fd), lacks_btf() ? "; it needs CONFIG_DEBUG_INFO_BTF" : "");
	if (!lacks_btf())
		m46_sync_retry();
	return fd;
}

/* Several VLANs share a port, and what is known of it may be older than another's program. */
static int put_xdp(uint32_t ifindex, bool swapping)
{
	const struct m46_link *known = m46_link_at(&m46_known_links, ifindex);
	uint32_t id = m46_program_id(M46_PROGRAM_XDP);
	struct m46_link port;
	int err;

	m46_program_watch_redirects();
	if (known && known->xdp_id == id && !swapping)
		return 0;
	err = m46_link_read(&m46_rtnl, ifindex, &port);
	if (err || port.xdp_id == id)
		return err;
	err = m46_xdp_attach(&m46_rtnl, &port, m46_program_fd(M46_PROGRAM_XDP));
	if (!err)
		m46_link_invalidate(ifindex);
	return err;
}

/* Under XDP too the link has the TC program, for what XDP cannot send. */
static int put_programs(struct interface *interface, const struct m46_link *link, bool swapping)
{
	bool xdp = interface->hook == M46_HOOK_XDP;
	int err = load(interface, M46_PROGRAM_TC);

	if (!err && xdp)
		err = load(interface, M46_PROGRAM_XDP);
	if (err)
		return err;
	if (xdp)
		err = put_xdp(interface->port, swapping);
	if (!err && m46_tc_ours(&m46_rtnl, link) != m46_program_id(M46_PROGRAM_TC)) {
		err = m46_tc_attach(&m46_rtnl, link, m46_program_fd(M46_PROGRAM_TC));
		/* XDP can do without, unless an outdated program is left there. */
		if (xdp && !m46_tc_ours(&m46_rtnl, link))
			err = 0;
	}
	return err ? explain(interface, err, m46_rtnl.error) : 0;
}

static int attach_hook(struct interface *interface, const struct m46_link *link, enum m46_hook hook)
{
	uint32_t port = m46_link_port(link)->ifindex;

	if (interface->hook != hook || interface->port != port) {
		interface->hook = hook;
		interface->port = port;
		m46_dev_refresh(link); /* it must be right before the first packet meets it */
	}
	return put_programs(interface, link, false);
}

static int attach_auto(struct interface *interface, const struct m46_link *link)
{
	const char *why = xdp_ruled_out(link);

	if (!why)
		why = xdp_unwise(link);
	if (!why && !interface->fell_back) {
		ask_for_tags(interface, link);
		why = m46_dev_xdp_obstacle(link);
	}
	if (why)
		explain(interface, 0, why);
	/* A driver may reset the link for each try, so one that has refused is not asked again. */
	else if (!interface->fell_back && !attach_hook(interface, link, M46_HOOK_XDP))
		return explain(interface, 0, "the driver has native XDP");
	else if (m46_program_id(M46_PROGRAM_XDP)) /* it loads, so the driver has refused it */
		interface->fell_back = true;
	return attach_hook(interface, link, M46_HOOK_TC);
}

static int attach(struct interface *interface, const struct m46_link *link)
{
	const struct m46_link *master = m46_link_at(&m46_known_links, link->master);
	const char *why = interface->wanted == M46_HOOK_XDP ? xdp_ruled_out(link) : NULL;
	int err;

	if (m46_link_is(master ?: link, "vrf"))
		why = "it belongs to a VRF, and the link hooks route by the main table only; leave it to the VIF";
	if (why)
		return explain(interface, -EOPNOTSUPP, why);
	if (interface->wanted == M46_HOOK_XDP)
		ask_for_tags(interface, link);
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
	why = interface->hook == M46_HOOK_XDP ? m46_dev_xdp_obstacle(link) : NULL;
	if (why)
		snprintf(interface->why, sizeof(interface->why),
			 "idle: %s, so TC takes its packets", why);
	return 0;
}

/* @link has the interface's name, or is NULL if none has. */
static void follow(struct interface *interface, const struct m46_link *link)
{
	uint32_t port = interface->hook == M46_HOOK_XDP ? interface->port : 0;
	int err;

	if (!link || link->ifindex != interface->ifindex)
		interface->fell_back = interface->asked_for_tags = false;
	interface->ifindex = link ? link->ifindex : 0;
	if (!link)
		err = explain(interface, -ENODEV, "no such link");
	else if (m46_link_is_vif(link) || m46_link_is_segmenter(link) ||
		 !m46_dev_is_supported(link))
		err = explain(interface, -EOPNOTSUPP,
			      "the fast path cannot run on this kind of link");
	else
		err = attach(interface, link);
	if (err)
		interface->hook = M46_HOOK_AUTO;
	else
		interface->outdated = false;
	if (err == -ENOMEM)
		m46_sync_retry();
	/* It may have been the last to need the program there. */
	if (port && (interface->hook != M46_HOOK_XDP || interface->port != port))
		m46_link_invalidate(port);
}

/* Programs of an earlier daemon go too, and those on a link that has been renamed. */
static void settle(const struct m46_link *link)
{
	enum m46_hook hook = m46_interface_hook(link->ifindex);

	m46_dev_refresh(link);
	if ((link->xdp_id && !m46_interfaces_run_xdp(link) && m46_xdp_detach(&m46_rtnl, link)) ||
	    (!hook && !m46_link_is_vif(link) && m46_tc_detach(&m46_rtnl, link)))
		m46_log("interface %s: cannot detach: %s", link->name, m46_rtnl.error);
}

static void describe(struct nlmsghdr *reply, void *arg)
{
	const struct interface *interface = arg;

	mnl_attr_put_strz(reply, M46_INTERFACE_A_NAME, interface->name);
	mnl_attr_put_u32(reply, M46_INTERFACE_A_HOOK, interface->wanted);
	if (interface->hook)
		mnl_attr_put_u32(reply, M46_INTERFACE_A_ATTACHED, interface->hook);
	mnl_attr_put_strz(reply, M46_INTERFACE_A_WHY, interface->why);
	m46_link_counts_put(reply, interface->number);
}

static void refresh(struct interface *interface, const struct m46_link *link)
{
	struct interface before = *interface;

	follow(interface, link);
	if (before.hook == interface->hook && !strcmp(before.why, interface->why))
		return;
	m46_monitor_publish(&m46_interface_object, *before.why ? M46_EVENT_CHANGE : M46_EVENT_ADD,
			    describe, interface);
	m46_log("interface %s: %s: %s", interface->name,
		(const char *[]){ "not attached", "xdp", "tc" }[interface->hook], interface->why);
}

static void refresh_link(const struct m46_link *link)
{
	struct interface *interface = find(link->name);

	if (interface)
		refresh(interface, link);
}

void m46_interfaces_link_read(const struct m46_link *before, const struct m46_link *link)
{
	const struct m46_link *either = link ?: before;
	struct interface *old = interface_on(before);

	if (!started)
		return;
	if (old && old != interface_on(link))
		refresh(old, NULL);
	if (link) {
		m46_dev_inspect(link);
		refresh_link(link);
		settle(link);
	} else {
		m46_dev_remove(either->ifindex);
	}
	if (m46_link_is_segmenter(either))
		m46_segmenter_repair();
	/* What XDP may do there depends on whether it has VLANs, and on its ports. */
	if ((!before || !link) && either->parent && either->vlan_tpid)
		m46_link_invalidate(either->parent);
	if ((before ? before->master : 0) != (link ? link->master : 0)) {
		if (before && before->master)
			m46_link_invalidate(before->master);
		if (link && link->master)
			m46_link_invalidate(link->master);
	}
}

/* Every device is there before the first program, which may send to any of them. */
void m46_interfaces_start(void)
{
	struct interface *interface;

	started = true;
	m46_devs_start();
	for (size_t i = 0; i < m46_known_links.count; i++)
		refresh_link(&m46_known_links.list[i]);
	/* Only now is it known which ports keep their program. */
	for (size_t i = 0; i < m46_known_links.count; i++)
		settle(&m46_known_links.list[i]);
	TAILQ_FOREACH(interface, &interfaces, link)
		if (!interface->ifindex)
			refresh(interface, NULL);
}

static void swap_now(struct interface *interface, const struct m46_link *link)
{
	int err = put_programs(interface, link, true);

	if (!err)
		return;
	m46_log("interface %s: cannot replace the program: %s", interface->name, strerror(-err));
	explain(interface, err, "cannot replace the program");
	interface->hook = M46_HOOK_AUTO;
	interface->outdated = true;
	m46_dev_pause(link);
	m46_link_invalidate(link->ifindex);
	m46_sync_retry();
}

/*
 * It runs in the middle of a change to the table, so it starts no sync of its own. An old program
 * that has to wait, or cannot be replaced, loses its device's flags, and so takes no packet.
 */
bool m46_interfaces_swap(bool grown)
{
	struct interface *interface;
	unsigned int count = 0;

	TAILQ_FOREACH(interface, &interfaces, link) {
		const struct m46_link *link = m46_link_at(&m46_known_links, interface->ifindex);

		if (!interface->hook)
			continue;
		if (count++ < SWAPS_AT_ONCE) {
			swap_now(interface, link);
			continue;
		}
		if (grown) {
			interface->outdated = true;
			m46_dev_pause(link);
		}
		m46_link_invalidate(link->ifindex);
	}
	return count;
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
	const struct m46_link *link = m46_link_at(&m46_known_links, interface->ifindex);
	struct m46_link port;
	bool xdp = interface->port && !m46_link_read(&m46_rtnl, interface->port, &port);

	m46_monitor_publish(&m46_interface_object, M46_EVENT_DEL, describe, interface);
	TAILQ_REMOVE(&interfaces, interface, link);
	m46_hashset_del(&by_name, &interface->node);
	m46_link_counts_close(interface->number);
	free(interface);
	if (xdp)
		settle(&port);
	if (link && (!xdp || port.ifindex != link->ifindex))
		settle(link);
}

static struct interface *create(const char *name, enum m46_hook wanted)
{
	struct interface *interface = calloc(1, sizeof(*interface));

	if (!interface)
		return NULL;
	snprintf(interface->name, sizeof(interface->name), "%s", name);
	interface->wanted = wanted;
	interface->serial = ++last_serial;
	interface->node.hash = hash_of(name);
	if (m46_hashset_add(&by_name, &interface->node)) {
		free(interface);
		return NULL;
	}
	interface->number = m46_link_counts_open();
	TAILQ_INSERT_TAIL(&interfaces, interface, link);
	return interface;
}

/* A file may name a link that comes later. A command that cannot be obeyed now is refused. */
static int interface_add(struct m46_req *req)
{
	const char *name = m46_req_data(req, M46_INTERFACE_A_NAME);
	struct interface *interface;
	int err;

	if (find(name))
		return m46_req_fail(req, -EEXIST, "interface %s: already added", name);
	if (by_name.count == M46_INTERFACES_MAX)
		return m46_req_fail(req, -ENOSPC, "interface %s: the limit is %u", name,
				    M46_INTERFACES_MAX);
	err = m46_dataplane_need(req);
	if (err)
		return err;
	interface = create(name, m46_req_u32(req, M46_INTERFACE_A_HOOK, M46_HOOK_AUTO));
	if (!interface)
		return m46_req_fail(req, -ENOMEM, "interface %s: out of memory", name);
	if (!m46_live)
		return 0;
	err = m46_link_update_named(name);
	if (err == -ENOMEM) {
		forget(interface);
		return m46_req_fail(req, err, "interface %s: out of memory", name);
	}
	if (err)
		refresh(interface, NULL);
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

/* A dump's cursor holds the serial and the name of the next interface, which may have gone. */
static struct interface *resume(const uint64_t *cursor)
{
	struct interface *interface = find((const char *)&cursor[1]);

	if (interface && interface->serial == cursor[0])
		return interface;
	TAILQ_FOREACH(interface, &interfaces, link)
		if (interface->serial >= cursor[0])
			break;
	return interface;
}

static int interface_dump(struct m46_req *req)
{
	const char *only = m46_req_data(req, M46_INTERFACE_A_NAME);
	struct interface *interface = only ? find(only) : resume(req->cursor);

	if (!interface)
		return 0;
	describe(m46_req_reply(req), interface);
	interface = only ? NULL : TAILQ_NEXT(interface, link);
	if (!interface)
		return 0;
	req->cursor[0] = interface->serial;
	memcpy(&req->cursor[1], interface->name, sizeof(interface->name));
	return 1;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_INTERFACE_ADD, .run = interface_add },
	{ M46_CMD_INTERFACE_DEL, .run = interface_del },
	{ M46_CMD_INTERFACE_GET, .dump = interface_dump },
	{ 0 },
};

const struct m46_part m46_interface_part = { .handlers = handlers };
