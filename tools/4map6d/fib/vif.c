// SPDX-License-Identifier: GPL-2.0-or-later
/* The VIF as a link: making it, setting it up, and doing so again if someone undoes that. */
#include <stdio.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/fib/tun.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/kernel/sysctl.h"

#define QUEUE_PACKETS 2048

static struct {
	bool routes_lost;
	bool module, inherited;
	char name[IF_NAMESIZE];
	char why_tun[320];
	char trouble[400];
} self;

static int fail(int err, const char *what, const char *why)
{
	snprintf(self.trouble, sizeof(self.trouble), "link %s: %s: %s", M46_VIF_NAME, what, why);
	return err;
}

static int check_read(int err)
{
	return err ? fail(err, "cannot read it", m46_rtnl.error) : 0;
}

/* With no address it sends nothing of its own. That must be set before it is up. */
static int configure(void)
{
	struct m46_link_config config = {
		.flags = IFF_UP | (m46_dp.table.view.mroutes ? IFF_MULTICAST : 0),
		.flags_mask = IFF_UP | IFF_MULTICAST,
		.mtu = M46_VIF_MTU,
		.queue_packets = QUEUE_PACKETS,
	};
	int err = m46_link_disable_addrgen(&m46_rtnl, m46_vif_index());

	if (err != -ENOMEM) /* the link may have no IPv6 yet */
		err = m46_link_configure(&m46_rtnl, m46_vif_index(), &config);
	return err ? fail(err, "cannot set it up", m46_rtnl.error) : 0;
}

static const struct m46_link *find_vif(void)
{
	const struct m46_link *tun = NULL;

	for (size_t i = 0; i < m46_known_links.count; i++) {
		if (!strcmp(m46_known_links.list[i].kind, M46_VIF_NAME))
			return &m46_known_links.list[i];
		if (m46_link_is_vif(&m46_known_links.list[i]))
			tun = &m46_known_links.list[i];
	}
	return tun;
}

/* Under "auto" a running VIF stays as it is, since replacing it loses packets. */
static bool suits(bool module)
{
	return m46_setting(M46_SET_SLOW_PATH) !=
	       (module ? M46_SLOW_PATH_TUN : M46_SLOW_PATH_MODULE);
}

/* The kernel loads the module if it is installed. */
static int add_module_link(void)
{
	int err = m46_link_add(&m46_rtnl, M46_VIF_NAME, M46_VIF_NAME);

	snprintf(self.why_tun, sizeof(self.why_tun), "%s",
		 err == -EOPNOTSUPP ?
			 "the 4map6 module is not installed for this kernel, or does not load" :
			 m46_rtnl.error);
	return err;
}

/* Sets self.module. A TUN device is made by opening it. */
static int choose_kind(void)
{
	const struct m46_link *link = find_vif(),
			      *named = m46_link_named(&m46_known_links, M46_VIF_NAME);
	int err;

	self.module = link && !strcmp(link->kind, M46_VIF_NAME);
	snprintf(self.why_tun, sizeof(self.why_tun), "the TUN device was there already");
	self.inherited = link && suits(self.module);
	if (self.inherited)
		return 0;
	if (named && named != link)
		return fail(-EEXIST, "cannot make it", "another kind of link has that name");
	if (link && !self.module && !m46_module_exists())
		return fail(-ENOENT, "slow-path module", "the kernel has no 4map6 module");
	err = link ? m46_link_delete(&m46_rtnl, link->ifindex) : 0;
	if (err)
		return fail(err, "cannot replace it", m46_rtnl.error);
	err = link ? check_read(m46_link_update(link->ifindex)) : 0;
	if (err)
		return err;
	err = suits(true) ? add_module_link() : -EOPNOTSUPP;
	self.module = !err;
	if (err == -ENOMEM)
		return fail(err, "cannot make it", self.why_tun);
	if (err && !suits(false))
		return fail(err, "slow-path module", self.why_tun);
	if (err && suits(true))
		m46_log("the VIF is a TUN device: %s", self.why_tun);
	return 0;
}

static int create(void)
{
	const struct m46_link *link;
	int err = choose_kind();

	if (err)
		return err;
	err = self.module ? m46_module_open() : m46_tun_open();
	if (err)
		return fail(err,
			    self.module ? "cannot reach the module" :
					  "cannot open it as a TUN device",
			    strerror(-err));
	err = self.inherited ? 0 : check_read(m46_link_update_named(M46_VIF_NAME));
	link = find_vif();
	if (!err && !link)
		err = fail(-ENODEV, "cannot set it up", "it has been removed");
	if (!err) {
		m46_vif_index_set(link->ifindex);
		memcpy(self.name, link->name, sizeof(self.name));
		err = configure() ?: check_read(m46_link_update(m46_vif_index()));
	}
	if (err)
		m46_tun_stop();
	return err;
}

static int serve(void)
{
	int err = m46_tun_start(&m46_dp.table.view);

	m46_module_sync();
	return err ? fail(err, "cannot start its threads", strerror(-err)) : 0;
}

bool m46_vif_is_module(void)
{
	return self.module;
}

bool m46_vif_is_old_module(void)
{
	return self.module && self.inherited;
}

void m46_vif_report(struct nlmsghdr *reply)
{
	mnl_attr_put_u32(reply, M46_STATUS_A_SLOW_PATH,
			 self.module ? M46_SLOW_PATH_MODULE : M46_SLOW_PATH_TUN);
	if (self.module)
		return;
	mnl_attr_put_strz(reply, M46_STATUS_A_SLOW_PATH_WHY,
			  suits(true) ? self.why_tun : "as configured");
	m46_vif_hook_report(reply);
}

int m46_vif_open(struct m46_req *req)
{
	int err = create();

	if (err)
		return m46_req_fail(req, err, "%s", self.trouble);
	self.trouble[0] = '\0';
	return 0;
}

int m46_vif_serve(struct m46_req *req)
{
	int err = serve();

	m46_module_sync_finish();
	return err ? m46_req_fail(req, err, "%s", self.trouble) : 0;
}

static int recreate(void)
{
	const struct m46_link *named;
	int err;

	m46_log("link %s is gone, or of the wrong kind; making it again", self.name);
	m46_tun_stop();
	m46_module_close();
	m46_vif_lost_routes();
	/* Another link may have had the name, or have it now. */
	named = m46_link_named(&m46_known_links, M46_VIF_NAME);
	if (named)
		m46_link_update(named->ifindex);
	m46_link_update_named(M46_VIF_NAME);
	err = create();
	m46_publish(m46_dp.kernel->vif, m46_vif_index());
	return err ? err : serve();
}

/* Other programs take that flag as an invitation, so a router with no mroute goes without. */
void m46_vif_allow_multicast(void)
{
	if (configure())
		m46_log("%s", self.trouble);
}

void m46_vif_lost_routes(void)
{
	self.routes_lost = true;
	m46_own_routes_invalidate();
}

void m46_vif_refresh(void)
{
	const struct m46_link *link;
	int err = 0;

	if (m46_link_update(m46_vif_index())) {
		m46_sync_retry();
		return;
	}
	link = m46_link_at(&m46_known_links, m46_vif_index());
	self.trouble[0] = '\0';
	if (link)
		memcpy(self.name, link->name, sizeof(self.name));
	if (!link || !suits(self.module))
		err = recreate();
	else if (!(link->flags & IFF_UP) || link->mtu != M46_VIF_MTU)
		err = configure();
	link = m46_link_at(&m46_known_links, m46_vif_index());
	if (err || !link) {
		m46_log("%s", self.trouble);
		return;
	}
	m46_vif_hook_refresh();
	if (self.routes_lost) {
		self.routes_lost = false;
		m46_routes_rewrite(m46_vif_index(),
				   m46_setting(M46_SET_ROUTES) == M46_ROUTES_EXACT);
		m46_routes_commit(false);
	}
}

/*
 * The VIF's source check stands in for rp_filter, unless "all" asks for that too.
 * Its routes must stay in use while no daemon reads it, for the fast path's sake.
 */
void m46_vif_follow_settings(void)
{
	const struct m46_view *view = &m46_dp.table.view;
	uint32_t source = m46_ntohl(m46_setting(M46_SET_ICMP_SOURCE));
	bool own_source = m46_trie_lookup(view, m46_dp.kernel->native, source) & M46_NATIVE_LOCAL;

	m46_sysctl_set("ipv4", self.name, "rp_filter", 0);
	m46_sysctl_set("ipv4", self.name, "accept_local", own_source);
	m46_sysctl_set("ipv4", self.name, "send_redirects", 0);
	m46_sysctl_set("ipv4", self.name, "ignore_routes_with_linkdown", 0);
	m46_sysctl_set("ipv6", self.name, "ignore_routes_with_linkdown", 0);
	m46_sysctl_set("ipv6", self.name, "disable_ipv6", 0);
	m46_publish(view->state->config.rp_filter,
		    m46_sysctl_get("ipv4", "all", "rp_filter") ||
			    m46_sysctl_get("ipv4", self.name, "rp_filter"));
}

const char *m46_vif_trouble(void)
{
	return self.trouble[0] ? self.trouble : NULL;
}
