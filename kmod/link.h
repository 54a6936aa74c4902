/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A link of kind "4map6", and all that it owns. Packets read the table under RCU.
 * Its namespace's mutex guards every change, and the link's lifetime for netlink;
 * that mutex nests inside the RTNL.
 */
#ifndef M46_KMOD_LINK_H
#define M46_KMOD_LINK_H

#include "core/pmap.h"
#include "core/table/binding_table.h"
#include "core/table/ce.h"
#include "core/table/table.h"
#include "core/table/tally.h"
#include "core/version.h"
#include "core/vif/fragments.h"
#include "core/vif/multicast.h"
#include "core/vif/reassembly.h"
#include "core/vif/sample.h"
#include "kmod/compat.h"

/* A prefix or SID of ours, or a "remote" prefix. */
struct m46_own {
	struct list_head list;
	struct m46_target target;
	u32 mapping;
	u8 locator_len;
	u8 owner; /* enum m46_owner */
	bool remote;
};

struct m46_link {
	struct net_device *dev;
	struct m46_table table;
	struct m46_vif __percpu *vifs;
	struct m46_tallies tallies[M46_DIRECTIONS]; /* a row for each CPU */

	struct m46_pmap rules; /* each entry's value is its leaf's */
	struct m46_pmap guards;
	u32 guard_portid; /* of the socket that wrote them */
	struct list_head owns;
	u32 remote_count;
	u32 mroute_count;
	u32 ce_mapping; /* 0 if there is no CE */
	struct m46_ce_spec ce_spec;
	struct m46_ce ce;
	struct delayed_work expiry;
	u32 earliest_s; /* of the bindings' deadlines; 0 if none is known */

	spinlock_t lock; /* for the rest, which packets change */
	struct m46_limiter limiter;
	struct m46_sampler sampler;
	struct m46_reassembly *reassembly;
	u8 *reassembled;
	struct m46_fragments *fragments;
};

struct m46_net {
	struct mutex lock;
	struct m46_link *link;
};

struct m46_net *m46_net(const struct net *net);

/* link.c */
extern struct rtnl_link_ops m46_link_ops;

/* xmit.c */
netdev_tx_t m46_xmit(struct sk_buff *skb, struct net_device *dev);
/* Gives a packet to the stack as received on the link. False if it was dropped. */
bool m46_receive(struct m46_link *link, struct sk_buff *skb);

/* host.c */
extern const struct m46_vif_ops m46_host_ops;
void *m46_resize_atomic(void *old, size_t old_size, size_t size);
struct sk_buff *m46_skb_from(struct m46_link *link, const void *data, u32 len);

static inline u64 m46_now_ms(void)
{
	return jiffies64_to_msecs(get_jiffies_64());
}

/* store.c. The rules are checked already; a refusal's text goes to @why. */
int m46_store_init(struct m46_link *link);
void m46_store_free(struct m46_link *link);
int m46_store_set(struct m46_link *link, struct m46_prefix4 block, const struct m46_target *target,
		  enum m46_owner owner, bool replace, const char **why);
void m46_store_unset(struct m46_link *link, struct m46_pmap_entry *entry);

/* netlink.c */
int m46_netlink_init(void);
void m46_netlink_exit(void);
/* Shows a drop to those who listen. Bottom halves are off, and the link's lock is not held. */
void m46_nl_sample(struct m46_link *link, enum m46_reason why, const void *head, u32 len);

/* nl_aftr.c */
void m46_aftr_free(struct m46_aftr *aftr);

/* nl_tree.c */
void m46_trees_free(struct m46_link *link);

/* nl_binding.c */
void m46_bindings_expire(struct work_struct *work);

/* nl_settings.c */
void m46_settings_init(struct m46_link *link);

#endif /* M46_KMOD_LINK_H */
