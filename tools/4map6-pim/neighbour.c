// SPDX-License-Identifier: GPL-2.0-or-later
/* Hellos, neighbours and the election of the DR (RFC 7761 section 4.3). */
#include <event2/util.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tools/4map6-pim/events.h"
#include "tools/4map6-pim/internal.h"
#include "tools/lib/clock.h"

#define PROPAGATION_MS 500
#define OVERRIDE_MS 2500
/* The RFC allows up to 5 seconds, during which a router that has restarted can join nothing. */
#define TRIGGERED_MS 500

static struct m46_log_limit log_limit;

uint32_t m46_pim_random(uint32_t max)
{
	uint64_t value;

	evutil_secure_rng_get_bytes(&value, sizeof(value));
	return value % (max + UINT64_C(1));
}

static void say_hello(struct m46_pim_link *link, uint16_t hold_s)
{
	struct m46_pim_hello hello = {
		.hold_s = hold_s,
		.propagation_ms = PROPAGATION_MS,
		.override_ms = OVERRIDE_MS,
		.dr_priority = link->config.dr_priority,
		.generation = link->generation,
		.has_delay = true,
		.has_dr_priority = true,
		.has_generation = true,
	};
	uint8_t bytes[1280];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	for (unsigned int i = 0; i < link->subnet_count; i++)
		if (hello.secondary_count < M46_PIM_SECONDARIES_MAX &&
		    !m46_pim_addr_equal(&link->subnets[i].own, &link->addr))
			hello.secondaries[hello.secondary_count++] = link->subnets[i].own;
	m46_pim_hello_write(&buf, &hello);
	m46_pim_send(link, &buf);
	link->hello_owed = false;
	evtimer_del(link->triggered_timer);
}

void m46_pim_hello_send(struct m46_pim_link *link)
{
	say_hello(link, (m46_pim_config.hello_s * 7 + 1) / 2);
}

static void triggered(evutil_socket_t fd, short what, void *link)
{
	m46_pim_hello_send(link);
}

static void periodic(evutil_socket_t fd, short what, void *arg)
{
	struct m46_pim_link *link = arg;

	m46_pim_hello_send(link);
	evtimer_add(link->hello_timer, &(struct timeval){ m46_pim_config.hello_s });
}

static void owe_hello(struct m46_pim_link *link, struct event *timer)
{
	uint32_t delay_ms = m46_pim_random(TRIGGERED_MS);

	link->hello_owed = true;
	if (!evtimer_pending(timer, NULL))
		evtimer_add(timer, M46_AFTER_MS(delay_ms));
}

/* Sections 4.3.2 and 4.3.3. Returns whether we became the DR or ceased to be. */
static bool elect(struct m46_pim_link *link)
{
	bool priorities = true, delays = true, was = link->dr;
	const struct m46_pim_neighbour *n;

	LIST_FOREACH(n, &link->neighbours, entry) {
		priorities &= n->hello.has_dr_priority;
		delays &= n->hello.has_delay;
	}
	link->dr = true;
	link->propagation_ms = PROPAGATION_MS;
	link->override_ms = OVERRIDE_MS;
	LIST_FOREACH(n, &link->neighbours, entry) {
		if (priorities && n->hello.dr_priority != link->config.dr_priority)
			link->dr &= n->hello.dr_priority < link->config.dr_priority;
		else
			link->dr &= memcmp(&n->addr, &link->addr, sizeof(n->addr)) < 0;
		if (delays) {
			link->propagation_ms = MAX(link->propagation_ms, n->hello.propagation_ms);
			link->override_ms = MAX(link->override_ms, n->hello.override_ms);
		}
	}
	return link->dr != was;
}

int m46_pim_hello_init(struct m46_pim_link *link)
{
	elect(link);
	link->hello_timer = evtimer_new(m46_pim_loop, periodic, link);
	link->triggered_timer = evtimer_new(m46_pim_loop, triggered, link);
	return link->hello_timer && link->triggered_timer ? 0 : -ENOMEM;
}

void m46_pim_hello_start(struct m46_pim_link *link)
{
	link->generation = m46_pim_random(UINT32_MAX);
	owe_hello(link, link->hello_timer);
}

void m46_pim_hello_stop(struct m46_pim_link *link)
{
	say_hello(link, 0);
	evtimer_del(link->hello_timer);
}

static struct m46_pim_neighbour *by_primary(const struct m46_pim_link *link,
					    const struct m46_addr *addr)
{
	struct m46_pim_neighbour *n;

	LIST_FOREACH(n, &link->neighbours, entry)
		if (m46_pim_addr_equal(&n->addr, addr))
			break;
	return n;
}

/* The list has the latest Hello first, so the latest claim to an address wins (section 4.3.4). */
struct m46_pim_neighbour *m46_pim_neighbour_find(const struct m46_pim_link *link,
						 const struct m46_addr *addr)
{
	struct m46_pim_neighbour *n = by_primary(link, addr);

	if (n)
		return n;
	LIST_FOREACH(n, &link->neighbours, entry)
		for (unsigned int i = 0; i < n->hello.secondary_count; i++)
			if (m46_pim_addr_equal(&n->hello.secondaries[i], addr))
				return n;
	return NULL;
}

/* With no @why, nobody is told. */
static void forget(struct m46_pim_neighbour *n, const char *why)
{
	struct m46_pim_link *link = n->link;
	struct m46_addr addr = n->addr;

	LIST_REMOVE(n, entry);
	link->neighbour_count--;
	event_free(n->expiry);
	free(n);
	if (!why)
		return;
	m46_log_limited(&log_limit, "%s: neighbour %s %s", link->config.name,
			m46_addr_text(&addr).s, why);
	if (elect(link))
		m46_pim_on_link(link);
	m46_pim_on_neighbour(link, &addr, false);
}

static void expired(evutil_socket_t fd, short what, void *n)
{
	forget(n, "timed out");
}

void m46_pim_neighbours_flush(struct m46_pim_link *link, bool quietly)
{
	for (struct m46_pim_neighbour *n = LIST_FIRST(&link->neighbours), *next; n; n = next) {
		next = LIST_NEXT(n, entry);
		forget(n, quietly ? NULL : "went with the link");
	}
}

static struct m46_pim_neighbour *meet(struct m46_pim_link *link, const struct m46_addr *addr)
{
	struct m46_pim_neighbour *n;

	n = link->neighbour_count < M46_PIM_NEIGHBOURS_MAX ? calloc(1, sizeof(*n)) : NULL;
	if (n)
		n->expiry = evtimer_new(m46_pim_loop, expired, n);
	if (!n || !n->expiry) {
		free(n);
		m46_pim_drop(M46_PIM_DROP_NEIGHBOUR_LIMIT, link, addr);
		return NULL;
	}
	n->link = link;
	n->addr = *addr;
	link->neighbour_count++;
	return n;
}

void m46_pim_hello_take(struct m46_pim_link *link, const struct m46_addr *from,
			const struct m46_pim_hello *hello)
{
	struct m46_pim_neighbour *n = by_primary(link, from);
	bool known = n, restarted = n && n->hello.generation != hello->generation, moved;

	if (!hello->hold_s) {
		if (n)
			forget(n, "said goodbye");
		return;
	}
	if (known)
		LIST_REMOVE(n, entry);
	else
		n = meet(link, from);
	if (!n)
		return;
	LIST_INSERT_HEAD(&link->neighbours, n, entry);
	moved = memcmp(n->hello.secondaries, hello->secondaries, sizeof(hello->secondaries)) != 0;
	n->hello = *hello;
	if (hello->hold_s == M46_PIM_FOREVER)
		evtimer_del(n->expiry);
	else
		evtimer_add(n->expiry, &(struct timeval){ hello->hold_s });
	if (!known || restarted) {
		m46_log_limited(&log_limit, "%s: neighbour %s %s", link->config.name,
				m46_addr_text(from).s, known ? "restarted" : "is up");
		owe_hello(link, link->triggered_timer);
	}
	if (elect(link))
		m46_pim_on_link(link);
	if (!known || restarted || moved)
		m46_pim_on_neighbour(link, from, restarted);
}
