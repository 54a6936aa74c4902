// SPDX-License-Identifier: GPL-2.0-or-later
/* The MRIB of a PE. A tree follows the way that unicast takes to its root. */
#include <search.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6-pim/daemon.h"
#include "tools/4map6-pim/kernel.h"
#include "tools/4map6-pim/locate.h"

struct answer {
	struct m46_addr addr;
	struct m46_tib_rpf rpf;
};

static void *answers;
static size_t count;

static struct m46_tib_rpf ask(const struct m46_addr *addr)
{
	const struct m46_pim_neighbour *neighbour;
	bool core = addr->len == 16;
	struct m46_pim_rpf route;
	struct m46_addr source6;

	if (core && m46_pim_in_own_prefix(addr))
		return (struct m46_tib_rpf){ M46_WAY_OWN };
	m46_pim_rpf_lookup(addr, &route);
	if (route.local)
		return (struct m46_tib_rpf){ M46_WAY_SELF };
	if (route.link && route.link->number != M46_PIM_VIF && route.link->config.core == core) {
		neighbour = m46_pim_neighbour_find(route.link, &route.next_hop);
		return (struct m46_tib_rpf){
			route.connected && !neighbour ? M46_WAY_ATTACHED : M46_WAY_NEIGHBOUR,
			route.link->number,
			neighbour ? neighbour->addr : (struct m46_addr){},
			route.metric,
		};
	}
	source6 = core ? (struct m46_addr){} : m46_pim_source6(addr);
	return (struct m46_tib_rpf){ source6.len ? M46_WAY_CORE : M46_WAY_NONE, .next = source6 };
}

static int order(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct m46_addr));
}

struct m46_tib_rpf m46_locate(const struct m46_addr *addr)
{
	struct answer **found = tfind(addr, &answers, order), *kept;
	struct answer answer = { *addr };

	if (found)
		return (*found)->rpf;
	answer.rpf = ask(addr);
	kept = malloc(sizeof(*kept));
	if (kept)
		*kept = answer;
	if (kept && tsearch(kept, &answers, order))
		count++;
	else
		free(kept);
	return answer.rpf;
}

void m46_locate_forget(void)
{
	tdestroy(answers, free);
	answers = NULL;
	count = 0;
}

size_t m46_locate_count(void)
{
	return count;
}

static int order_block(const void *key, const void *node)
{
	const struct m46_prefix4 *block = key;
	const struct m46_addr *addr = node;
	uint32_t first = ntohl(block->addr), masked;

	if (addr->len != 4)
		return -1;
	memcpy(&masked, addr->bytes, sizeof(masked));
	masked = ntohl(masked) & m46_mask4(block->len);
	return (first > masked) - (first < masked);
}

bool m46_locate_used(const struct m46_prefix4 *block)
{
	return tfind(block, &answers, order_block);
}
