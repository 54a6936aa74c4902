// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The AFTR's tunnel end, wherever the VIF is. Whenever subscribers are forgotten, so are
 * their connections: otherwise a number's next holder would be sent its last one's packets.
 */
#include <pthread.h>
#include <stdlib.h>

#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/fib/program.h"
#include "tools/4map6d/fib/tun.h"
#include "tools/4map6d/fib/vif.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/softwire/aftr/aftr.h"
#include "tools/lib/attach/aftr_kernel.h"
#include "tools/lib/attach/hook.h"
#include "tools/lib/clock.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct m46_aftr own; /* empty under the module, and then only for "trace" */
static uint32_t marked_vif;

static void lock(struct m46_aftr *aftr)
{
	pthread_mutex_lock(&mutex);
}

static void unlock(struct m46_aftr *aftr)
{
	pthread_mutex_unlock(&mutex);
}

static __u32 now_s(void)
{
	return m46_now_ms() / 1000;
}

static const struct m46_aftr_ops ops = { lock, unlock, now_s };

static void withdraw(void)
{
	m46_publish(m46_fib_view()->aftr, NULL);
	m46_fib_spare_address((const __be32[4]){});
	m46_tun_synchronize();
}

void m46_tunnel_resume(const struct m46_aftr_config *config)
{
	own.ops = &ops;
	own.slots = m46_aftr_slots();
	own.config = *config;
	arc4random_buf(&own.seed, sizeof(own.seed));
	m46_subscribers_index(&own);
	m46_publish(m46_fib_view()->aftr, &own);
	m46_fib_spare_address(config->address);
}

static int flush_all(struct m46_req *req)
{
	int err = m46_aftr_flush(0);

	return err ? m46_req_fail(req, err, "aftr: cannot clear connections: %s", strerror(-err)) :
		     0;
}

static int forget_own(struct m46_req *req)
{
	int err;

	withdraw();
	err = flush_all(req);
	if (!err)
		memset(m46_aftr_slots(), 0, M46_SUBSCRIBER_SLOTS * sizeof(*own.slots));
	return err;
}

static int module_failed(struct m46_req *req, int err)
{
	return m46_req_fail(req, err, "aftr: the module: %s",
			    err == -EOPNOTSUPP ? "it is too old for DS-Lite" : strerror(-err));
}

static int module_set(const struct m46_aftr_config *config)
{
	struct {
		union m46_nl_buf buf;
		struct m46_aftr_config room;
	} message = {};

	m46_module_begin(&message, M46_CMD_TUNNEL_SET, 0);
	if (config)
		mnl_attr_put(&message.buf.nlh, M46_TUNNEL_A_CONFIG, sizeof(*config), config);
	return m46_module_talk(&message.buf.nlh, NULL, NULL);
}

static int read_answer(const struct nlmsghdr *nlh, void *query)
{
	const struct nlattr *tb[__M46_TUNNEL_A_COUNT], *answer;

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	answer = tb[M46_TUNNEL_A_QUERY];
	if (!answer || mnl_attr_get_payload_len(answer) < sizeof(struct m46_subscriber_query))
		return -EPROTO;
	memcpy(query, mnl_attr_get_payload(answer), sizeof(struct m46_subscriber_query));
	return 0;
}

static int module_query(struct m46_subscriber_query *query)
{
	union m46_nl_buf buf = {};

	m46_module_begin(&buf, M46_CMD_TUNNEL_QUERY, 0);
	mnl_attr_put(&buf.nlh, M46_TUNNEL_A_QUERY, sizeof(*query), query);
	return m46_module_talk(&buf.nlh, read_answer, query);
}

/* A link that is no AFTR yet is a new one, and knows none of the connections. */
static int set_in_module(const struct m46_aftr_config *config, struct m46_req *req)
{
	int err = module_query(&(struct m46_subscriber_query){ .number = M46_SUBSCRIBER_SLOTS });

	if (err == -ENOENT) {
		err = forget_own(req);
		if (err)
			return err;
	}
	if (!err)
		err = module_set(config);
	return err ? module_failed(req, err) : 0;
}

static int carry_marks(struct m46_req *req)
{
	const struct m46_link *vif = m46_link_at(&m46_known_links, m46_vif_index());
	int in = m46_program_fd(M46_PROGRAM_MARK_IN), out = m46_program_fd(M46_PROGRAM_MARK_OUT);
	int err = in < 0 ? in : out < 0 ? out : vif ? 0 : -ENODEV;

	if (err)
		return m46_req_fail(req, err, "aftr: cannot load the TUN device's programs: %s",
				    strerror(-err));
	err = m46_tc_put(&m46_rtnl, vif, M46_TC_MARK_OUT, out, marked_vif != vif->ifindex) ?:
		      m46_tc_put(&m46_rtnl, vif, M46_TC_MARK_IN, in, marked_vif != vif->ifindex);
	if (err)
		return m46_req_fail(req, err, "aftr: link %s: %s", vif->name, m46_rtnl.error);
	marked_vif = vif->ifindex;
	return 0;
}

/* A TUN device that knows no subscriber may have taken the module's place. */
static int set_on_tun(struct m46_req *req)
{
	int err = 0;

	if (marked_vif != m46_vif_index() && !own.live)
		err = forget_own(req);
	return err ?: carry_marks(req);
}

int m46_tunnel_set(const struct m46_aftr_config *config, struct m46_req *req)
{
	int err = m46_vif_is_module() ? set_in_module(config, req) : set_on_tun(req);

	if (err)
		return err;
	if (!m46_fib_view()->aftr || memcmp(config, &own.config, sizeof(*config)) != 0) {
		withdraw();
		m46_tunnel_resume(config);
	}
	return 0;
}

int m46_tunnel_clear(struct m46_req *req)
{
	int err = m46_vif_is_module() ? module_set(NULL) : 0;

	return err && err != -EOPNOTSUPP ? module_failed(req, err) : forget_own(req);
}

int m46_tunnel_query(struct m46_subscriber_query *query, struct m46_req *req)
{
	int err;

	if (m46_vif_is_module()) {
		err = module_query(query);
		return err ? module_failed(req, err) : 0;
	}
	if (!m46_fib_view()->aftr)
		return m46_req_fail(req, -ENOENT, "aftr: it is not in force");
	m46_subscribers_query(&own, query);
	/* No packet of its own may still be on its way to conntrack. */
	if (query->op == M46_SUBSCRIBER_RETIRE && query->number)
		m46_tun_synchronize();
	return 0;
}
