// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The namespace's links. An event only marks its link as stale, and a job reads each stale link
 * from the kernel. So the work follows the number of links that changed, and not of the events.
 */
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6d/base/idset.h"
#include "tools/4map6d/base/job.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/links.h"

struct m46_nl m46_rtnl;
struct m46_links m46_known_links;

static void begin(struct m46_job *job);
static bool step(struct m46_job *job);

static struct {
	struct m46_nl dump;
	struct m46_idset stale;
	uint32_t place; /* in @stale */
	bool dump_due, dumping;
	uint32_t vif;
	struct m46_job job;
} self = { .job = { step, begin, M46_JOB_REPAIR, .awaited = true } };

int m46_links_start(struct m46_req *req)
{
	int err = m46_rtnl.sock ? 0 : m46_nl_open(&m46_rtnl, NETLINK_ROUTE);

	if (!err)
		err = m46_links_read(&m46_rtnl, &m46_known_links);
	return err ? m46_req_fail(req, err, "cannot list the links: %s", m46_rtnl.error) : 0;
}

/* @link is NULL if it is gone. */
static int store(uint32_t ifindex, const struct m46_link *link)
{
	const struct m46_link *known = m46_link_at(&m46_known_links, ifindex);
	struct m46_link before = known ? *known : (struct m46_link){};

	if (!link)
		m46_links_remove(&m46_known_links, ifindex);
	else if (m46_links_put(&m46_known_links, link))
		return m46_nl_fail(&m46_rtnl, -ENOMEM);
	if (known || link)
		m46_kernel_publish(link_read, known ? &before : NULL, link);
	return 0;
}

int m46_link_update(uint32_t ifindex)
{
	struct m46_link link;
	int err = m46_link_read(&m46_rtnl, ifindex, &link);

	return err && err != -ENODEV ? err : store(ifindex, err ? NULL : &link);
}

int m46_link_update_named(const char *name)
{
	struct m46_link link;
	int err = m46_link_read_named(&m46_rtnl, name, &link);

	return err ?: store(link.ifindex, &link);
}

static void fail(const char *why)
{
	static struct m46_log_limit limit;

	m46_log_limited(&limit, "cannot list the links: %s", why);
	m46_sync_retry();
}

void m46_link_invalidate(uint32_t ifindex)
{
	if (m46_idset_add(&self.stale, ifindex))
		fail(strerror(ENOMEM));
	m46_job_start(&self.job);
}

void m46_links_invalidate(void)
{
	for (size_t i = 0; i < m46_known_links.count; i++)
		m46_link_invalidate(m46_known_links.list[i].ifindex);
}

void m46_links_rescan(void)
{
	self.dump_due = true;
	m46_links_invalidate();
	m46_job_start(&self.job);
}

static void begin(struct m46_job *job)
{
	self.place = 0;
	if (!self.dump_due)
		return;
	self.dump_due = false;
	self.dumping = (self.dump.sock || !m46_nl_open(&self.dump, NETLINK_ROUTE)) &&
		       !m46_links_request(&self.dump);
	if (!self.dumping)
		fail(self.dump.error);
}

static int note_if_new(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_link_event event;

	if (!m46_link_event_parse(nlh, &event) && !m46_link_at(&m46_known_links, event.ifindex))
		m46_link_invalidate(event.ifindex);
	return 0;
}

static bool step(struct m46_job *job)
{
	if (self.dumping) {
		int more = m46_nl_receive(&self.dump, note_if_new, NULL);

		self.dumping = more > 0;
		if (more < 0)
			fail(self.dump.error);
		else if (!more && self.dump.interrupted)
			m46_sync_retry();
		return true;
	}
	if (!m46_idset_next(&self.stale, &self.place))
		return false;
	m46_idset_del(&self.stale, self.place);
	if (m46_link_update(self.place++))
		fail(m46_rtnl.error);
	m46_sync_soon(M46_SYNC_REACH); /* a link-local next hop lives by its link's flags */
	return true;
}

uint32_t m46_vif_index(void)
{
	return self.vif;
}

void m46_vif_index_set(uint32_t ifindex)
{
	self.vif = ifindex;
}
