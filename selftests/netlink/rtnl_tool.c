// SPDX-License-Identifier: GPL-2.0-or-later
/* Calls tools/lib/netlink/ for test_rtnl.py, and prints each object as a line of words. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/netlink/address.h"
#include "tools/lib/netlink/link.h"
#include "tools/lib/netlink/neighbour.h"

void *libc_malloc(size_t size) __asm__("__libc_malloc");
void *libc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *libc_realloc(void *old, size_t size) __asm__("__libc_realloc");

static struct m46_nl nl;
static long fail_in;	/* this many allocations from now; 0 for never */
static bool pause_once; /* at the next allocation, until a line comes on standard input */

static bool fails(void)
{
	if (pause_once) {
		pause_once = false;
		puts("paused");
		fflush(stdout);
		getchar();
	}
	return fail_in && !--fail_in;
}

void *malloc(size_t size)
{
	return fails() ? NULL : libc_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
	return fails() ? NULL : libc_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
	return fails() ? NULL : libc_realloc(ptr, size);
}

static void print_link(const struct m46_link *link)
{
	printf("%u %s %s %u %u %u %d\n", link->ifindex, link->name, *link->kind ? link->kind : "-",
	       link->mtu, link->master, link->parent, !!(link->flags & IFF_UP));
}

static int show_links(void)
{
	struct m46_links links = {};
	int err = m46_links_read(&nl, &links);

	for (size_t i = 0; i < links.count; i++)
		print_link(&links.list[i]);
	free(links.list);
	return err;
}

static int show_link(uint32_t ifindex)
{
	struct m46_link link;
	int err = m46_link_read(&nl, ifindex, &link);

	if (!err)
		print_link(&link);
	return err;
}

static int show_addresses(void)
{
	struct m46_addresses all = {};
	int err = m46_addresses_read(&nl, AF_UNSPEC, &all);

	for (const struct m46_address *one = all.list; one < all.list + all.count; one++)
		printf("%u %s %s %u %u\n", one->ifindex, m46_addr_text(&one->local).s,
		       m46_addr_text(&one->peer).s, one->prefix_len, one->protocol);
	free(all.list);
	return err;
}

static int show_neighbour(uint32_t ifindex, const struct m46_addr *addr)
{
	struct m46_neighbour entry = { ifindex, *addr };
	int err = m46_neighbour_read(&nl, &entry);

	if (!err)
		printf("%d\n", entry.state);
	return err;
}

static int run(const char *verb, uint32_t ifindex, const char *value)
{
	struct m46_link_config config = { IFF_UP, IFF_UP | IFF_MULTICAST, .queue_packets = 77 };
	struct m46_address address = { ifindex };

	m46_u32_parse(value, &config.mtu);
	if (!m46_addr_parse(value, &address.local))
		address.prefix_len = 8 * address.local.len;
	if (!strcmp(verb, "links"))
		return show_links();
	if (!strcmp(verb, "link"))
		return show_link(ifindex);
	if (!strcmp(verb, "add"))
		return m46_link_add(&nl, "made", value);
	if (!strcmp(verb, "delete"))
		return m46_link_delete(&nl, ifindex);
	if (!strcmp(verb, "configure"))
		return m46_link_disable_addrgen(&nl, ifindex) ?:
			       m46_link_configure(&nl, ifindex, &config);
	if (!strcmp(verb, "addresses"))
		return show_addresses();
	if (!strcmp(verb, "add-address"))
		return m46_address_add(&nl, ifindex, &address.local, M46_ROUTE_PROTOCOL);
	if (!strcmp(verb, "delete-address"))
		return m46_address_delete(&nl, &address);
	if (!strcmp(verb, "neighbour"))
		return show_neighbour(ifindex, &address.local);
	if (!strcmp(verb, "use"))
		return m46_neighbour_use(&nl, &(struct m46_neighbour){ ifindex, address.local });
	return m46_nl_fail(&nl, -EINVAL);
}

/* rtnl_tool VERB IFINDEX VALUE FAULT. FAULT is "pause", or which allocation fails, or 0. */
int main(int argc, char **argv)
{
	static char out[BUFSIZ];
	uint32_t ifindex, nth = 0;
	int err;

	if (argc != 5 || !m46_u32_parse(argv[2], &ifindex) || m46_nl_open(&nl, NETLINK_ROUTE))
		return 2;
	setvbuf(stdout, out, _IOFBF, sizeof(out));
	pause_once = !m46_u32_parse(argv[4], &nth);
	fail_in = nth;
	err = run(argv[1], ifindex, argv[3]);
	if (fail_in)
		fputs("too few allocations\n", stderr);
	if (err)
		fprintf(stderr, "%d %s\n", -err, nl.error);
	return !!err;
}
