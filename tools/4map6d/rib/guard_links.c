// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The router's IPv4 addresses and their subnets, for the source guard. They are followed one by
 * one, and all read again only when an event has been lost.
 */
#include <event2/event.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/kernel/events.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/rib/guard.h"
#include "tools/lib/alloc.h"
#include "tools/lib/clock.h"
#include "tools/lib/netlink/address.h"

#define RETRY_MS 1000

/* The kernel announces an address again whenever its lifetime changes, so each is remembered. */
struct use {
	struct use *next;
	uint32_t ifindex;
	uint32_t scan; /* the last in which it was heard of */
	struct m46_prefix4 subnet;
	bool on_link; /* the VIF's subnets lie across the core */
};

static struct {
	struct m46_pmap addresses; /* each has a list of its uses */
	struct event *timer;
	uint32_t scan;
} self = { .addresses.resize = m46_resize };

static struct m46_prefix4 prefix_of(const struct m46_addr *addr, uint8_t len)
{
	struct m46_prefix4 prefix = { .len = len };

	memcpy(&prefix.addr, addr->bytes, sizeof(prefix.addr));
	prefix.addr &= m46_htonl(m46_mask4(len));
	return prefix;
}

static struct use *add_use(struct m46_pmap_entry *entry, uint32_t ifindex,
			   struct m46_prefix4 subnet)
{
	struct use *use = malloc(sizeof(*use));

	if (!use)
		return NULL;
	*use = (struct use){ .next = entry->ptr,
			     .ifindex = ifindex,
			     .subnet = subnet,
			     .on_link = subnet.len && ifindex != m46_vif_index() };
	if (m46_guard_link_get(m46_pmap_key(entry)))
		goto free_use;
	if (use->on_link && m46_guard_link_get(subnet))
		goto put_address;
	entry->ptr = use;
	return use;

put_address:
	m46_guard_link_put(m46_pmap_key(entry));
free_use:
	free(use);
	return NULL;
}

/* Forgets @gone, or with NULL the uses that the scan did not find. The entry may go. */
static void prune(struct m46_pmap_entry *entry, const struct use *gone)
{
	struct use **link = (struct use **)&entry->ptr, *use;

	while ((use = *link)) {
		if (gone ? use != gone : use->scan == self.scan) {
			link = &use->next;
			continue;
		}
		m46_guard_link_put(m46_pmap_key(entry));
		if (use->on_link)
			m46_guard_link_put(use->subnet);
		*link = use->next;
		free(use);
	}
	if (!entry->ptr)
		m46_pmap_del(&self.addresses, entry);
}

static int record(const struct m46_address *address, bool added)
{
	struct m46_prefix4 subnet = prefix_of(&address->peer, address->prefix_len);
	struct m46_pmap_entry *entry;
	struct use *use;

	/* Loopback sources are refused in any case. */
	if (address->local.bytes[0] == 127)
		return 0;
	entry = m46_pmap_add(&self.addresses, prefix_of(&address->local, 32));
	if (!entry)
		return -ENOMEM;
	for (use = entry->ptr; use; use = use->next)
		if (use->ifindex == address->ifindex && use->subnet.addr == subnet.addr &&
		    use->subnet.len == subnet.len)
			break;
	if (!use && added)
		use = add_use(entry, address->ifindex, subnet);
	if (use && added)
		use->scan = self.scan;
	else if (use || !entry->ptr)
		prune(entry, use);
	return added && !use ? -ENOMEM : 0;
}

static int scan(void)
{
	struct m46_addresses all = { 0 };
	struct m46_pmap_entry *entry;
	__u64 place = 0;
	int err = m46_addresses_read(&m46_rtnl, AF_INET, &all);

	self.scan++;
	for (size_t i = 0; i < all.count && !err; i++)
		err = record(&all.list[i], true);
	free(all.list);
	while (!err && (entry = m46_pmap_next(&self.addresses, (struct m46_prefix4){}, &place)))
		prune(entry, NULL);
	return err;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	if (scan())
		evtimer_add(self.timer, M46_AFTER_MS(RETRY_MS));
}

static void on_address(const struct nlmsghdr *nlh)
{
	struct m46_address address;

	if (nlh && !m46_address_parse(nlh, &address) &&
	    !record(&address, nlh->nlmsg_type == RTM_NEWADDR))
		return;
	if (!evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(0));
}

int m46_guard_links_start(void)
{
	static struct m46_kernel_listener listener = { .address4 = on_address };

	self.timer = self.timer ?: evtimer_new(m46_loop, on_timer, NULL);
	if (!self.timer)
		return -ENOMEM;
	m46_kernel_subscribe(&listener);
	if (scan())
		evtimer_add(self.timer, M46_AFTER_MS(0));
	return 0;
}
