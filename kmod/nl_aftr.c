// SPDX-License-Identifier: GPL-2.0-or-later
/* A DS-Lite AFTR's tunnel end and subscribers. 4map6d sets it up, and clears what has expired. */
#include <linux/random.h>

#include "core/vif/subscriber.h"
#include "kmod/netlink.h"

struct host {
	struct m46_aftr aftr;
	spinlock_t lock; /* for m46_aftr_ops */
	struct m46_subscriber slots[M46_SUBSCRIBER_SLOTS];
};

const struct nla_policy m46_tunnel_policy[__M46_TUNNEL_A_COUNT] = {
	[M46_TUNNEL_A_CONFIG] = NLA_POLICY_EXACT_LEN(sizeof(struct m46_aftr_config)),
	[M46_TUNNEL_A_QUERY] = NLA_POLICY_EXACT_LEN(sizeof(struct m46_subscriber_query)),
};

static struct host *host_of(struct m46_aftr *aftr)
{
	return container_of(aftr, struct host, aftr);
}

static void lock(struct m46_aftr *aftr) __acquires(&host_of(aftr)->lock)
{
	spin_lock_bh(&host_of(aftr)->lock);
}

static void unlock(struct m46_aftr *aftr) __releases(&host_of(aftr)->lock)
{
	spin_unlock_bh(&host_of(aftr)->lock);
}

static u32 now_s(void)
{
	return ktime_get_seconds();
}

static const struct m46_aftr_ops ops = { lock, unlock, now_s };

static struct m46_aftr *make(void)
{
	struct host *host = kvzalloc(sizeof(*host), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);

	if (!host)
		return NULL;
	spin_lock_init(&host->lock);
	host->aftr.ops = &ops;
	host->aftr.slots = host->slots;
	host->aftr.seed = get_random_u64();
	return &host->aftr;
}

void m46_aftr_free(struct m46_aftr *aftr)
{
	if (aftr)
		kvfree(host_of(aftr));
}

static bool is_sound(const struct m46_aftr_config *config)
{
	u32 i;

	if (!config->mask || config->mask > 128 || config->pool.len > 32 ||
	    !config->max_subscribers || config->max_subscribers > M46_SUBSCRIBERS_MAX ||
	    config->allowed_count > M46_AFTR_ALLOWED_MAX)
		return false;
	for (i = 0; i < config->allowed_count; i++)
		if (config->allowed[i].len > 128)
			return false;
	return true;
}

int m46_nl_tunnel_set(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[M46_TUNNEL_A_CONFIG];
	const struct m46_aftr_config *config = attr ? nla_data(attr) : NULL;
	struct m46_view *view = &m46_nl_link(info)->table.view;
	struct m46_aftr *old = view->aftr, *aftr = NULL;

	if (config && !is_sound(config))
		return m46_nl_refuse(info->extack, attr, -EINVAL,
				     "a prefix length or a count is out of range");
	if (config && old && !memcmp(config, &old->config, sizeof(*config)))
		return 0;
	if (config)
		aftr = old && old->config.mask == config->mask ? old : make();
	if (config && !aftr)
		return -ENOMEM;
	if (old) {
		WRITE_ONCE(view->aftr, NULL);
		synchronize_net();
	}
	if (old != aftr)
		m46_aftr_free(old);
	if (aftr) {
		aftr->config = *config;
		m46_subscribers_index(aftr);
		m46_publish(view->aftr, aftr);
	}
	return 0;
}

static int fill(struct sk_buff *skb, const struct m46_link *link, const void *query)
{
	return nla_put(skb, M46_TUNNEL_A_QUERY, sizeof(struct m46_subscriber_query), query);
}

int m46_nl_tunnel_query(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *attr = info->attrs[M46_TUNNEL_A_QUERY];
	struct m46_aftr *aftr = m46_nl_link(info)->table.view.aftr;
	struct m46_subscriber_query query;

	if (!aftr)
		return m46_nl_refuse(info->extack, NULL, -ENOENT, "the link is no AFTR");
	if (attr)
		nla_memcpy(&query, attr, sizeof(query));
	if (!attr || query.op > M46_SUBSCRIBER_RELEASE)
		return m46_nl_refuse(info->extack, attr, -EINVAL, "expected a known query");
	m46_subscribers_query(aftr, &query);
	return m46_nl_reply(info, fill, &query);
}
