// SPDX-License-Identifier: GPL-2.0-or-later
/* Talking to the module, and passing each change on to it. */
#include <event2/event.h>
#include <stdio.h>

#include "tools/4map6d/base/job.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"
#include "tools/lib/clock.h"

#define BATCH_BYTES 32768
#define RULE_BYTES 192
#define RETRY_MS 1000

static void begin(struct m46_job *job);
static bool step(struct m46_job *job);

static struct {
	struct m46_nl nl;
	struct m46_nl dump; /* open while the comparison reads one */
	struct m46_job job;
	const struct m46_part *const
		*part; /* whose turn it is in the comparison; NULL for the rules */
	struct m46_module_place place;
	bool stepping;
	uint16_t family;
	bool in_step; /* so changes are worth sending */
	struct event *flusher, *retry;
	char trouble[300];
	uint8_t batch_cmd; /* 0 while it is empty */
	union {
		struct nlmsghdr nlh;
		char bytes[BATCH_BYTES];
	} batch;
} self = { .job = { step, begin, M46_JOB_REPAIR, .awaited = true } };

struct nlmsghdr *m46_module_begin(void *buf, uint8_t cmd, uint16_t flags)
{
	struct genlmsghdr genl = { .cmd = cmd, .version = M46_GENL_VERSION };

	return m46_nl_begin(buf, self.family, flags, &genl, sizeof(genl));
}

int m46_module_talk(struct nlmsghdr *request, m46_nl_fn *fn, void *arg)
{
	return m46_nl_talk(&self.nl, request, fn, arg);
}

static void fall_out_of_step(void)
{
	self.in_step = false;
	m46_job_cancel(&self.job);
	m46_nl_close(&self.dump);
}

static void note_result(int err)
{
	static struct m46_log_limit limit;

	if (!err)
		return;
	/* A change may have met what the comparison has yet to put right. Another pass has it. */
	if (self.job.active && !self.stepping) {
		m46_job_start(&self.job);
		return;
	}
	snprintf(self.trouble, sizeof(self.trouble), "the module: %s", self.nl.error);
	m46_log_limited(&limit, "%s; trying again", self.trouble);
	fall_out_of_step();
	evtimer_add(self.retry, M46_AFTER_MS(RETRY_MS));
}

const char *m46_module_trouble(void)
{
	if (self.job.active)
		return "the module's table is being compared with ours";
	return self.trouble[0] ? self.trouble : NULL;
}

void m46_module_flush(void)
{
	if (self.batch_cmd && self.in_step)
		note_result(m46_module_talk(&self.batch.nlh, NULL, NULL));
	self.batch_cmd = 0;
}

static void put_target(struct nlmsghdr *nlh, struct m46_prefix4 block, uint32_t value)
{
	struct m46_target target = m46_leaf_target(&m46_dp.table.view, value);

	m46_target_put(nlh, block, &target);
	mnl_attr_put_u32(nlh, M46_RULE_A_OWNER, m46_leaf_owner(value));
	mnl_attr_put(nlh, M46_RULE_A_REPLACE, 0, "");
}

struct nlmsghdr *m46_module_batch(uint8_t cmd)
{
	struct nlmsghdr *nlh = &self.batch.nlh;

	if (self.batch_cmd != cmd || nlh->nlmsg_len > BATCH_BYTES - RULE_BYTES)
		m46_module_flush();
	if (!self.in_step)
		return NULL;
	if (!self.batch_cmd) {
		memset(&self.batch, 0, m46_min(nlh->nlmsg_len, BATCH_BYTES));
		m46_module_begin(nlh, cmd, 0);
		self.batch_cmd = cmd;
		event_active(self.flusher, 0, 0);
	}
	return nlh;
}

void m46_module_rule(struct m46_prefix4 block, uint32_t value)
{
	struct nlmsghdr *nlh = m46_module_batch(value ? M46_CMD_RULE_ADD : M46_CMD_RULE_DEL);
	struct nlattr *nest;

	if (!nlh)
		return;
	nest = mnl_attr_nest_start(nlh, M46_RULE_A_BATCH);
	mnl_attr_put(nlh, M46_RULE_A_PREFIX, sizeof(block), &block);
	if (value)
		put_target(nlh, block, value);
	mnl_attr_nest_end(nlh, nest);
}

int m46_module_send_source(const struct m46_target *target, bool known)
{
	union m46_nl_buf buf = { 0 };

	m46_module_begin(&buf, known ? M46_CMD_SOURCE_ADD : M46_CMD_SOURCE_DEL, 0);
	mnl_attr_put(&buf.nlh, m46_kind_attr(target->kind), sizeof(target->prefix),
		     &target->prefix);
	return m46_module_talk(&buf.nlh, NULL, NULL);
}

/* An EAM or a softwire is a source only through its rule. */
void m46_module_source(uint32_t mapping, bool known)
{
	struct m46_target target = m46_leaf_target(&m46_dp.table.view, mapping);

	if (self.in_step && (target.kind == M46_KIND_PREFIX || target.kind == M46_KIND_SID))
		note_result(m46_module_send_source(&target, known));
}

void m46_module_configure(void)
{
	if (self.in_step)
		note_result(m46_module_compare_config());
}

struct visit {
	m46_nl_fn *fn;
	void *arg;
	int err;
};

static int visit_one(const struct nlmsghdr *nlh, void *arg)
{
	struct visit *visit = arg;

	if (!visit->err)
		visit->err = visit->fn(nlh, visit->arg);
	return 0;
}

int m46_module_dump_some(uint8_t cmd, m46_nl_fn *fn, void *arg)
{
	struct visit visit = { fn, arg };
	union m46_nl_buf buf = { 0 };
	int ret = 0;

	if (!self.dump.sock)
		ret = m46_nl_open(&self.dump, NETLINK_GENERIC) ?:
			      m46_nl_send(&self.dump, m46_module_begin(&buf, cmd, NLM_F_DUMP));
	if (!ret)
		ret = m46_nl_receive(&self.dump, visit_one, &visit);
	if (ret <= 0)
		m46_nl_close(&self.dump);
	if (ret < 0)
		memcpy(self.nl.error, self.dump.error, sizeof(self.nl.error));
	return visit.err ? m46_nl_fail(&self.nl, visit.err) : ret;
}

static void begin(struct m46_job *job)
{
	self.part = NULL;
	self.place = (struct m46_module_place){};
	m46_nl_close(&self.dump);
}

static int compare_some(void)
{
	const struct m46_fib_client *client = self.part ? (*self.part)->fib : NULL;
	int ret = self.part ? 0 : m46_module_compare_rules(&self.place);

	if (client && client->sync_module)
		ret = client->sync_module(&self.place);
	if (ret)
		return ret;
	self.part = self.part ? self.part + 1 : m46_parts;
	self.place = (struct m46_module_place){};
	return *self.part != NULL;
}

/* A batch holds either changes or the comparison's own work, since their failures differ. */
static bool step(struct m46_job *job)
{
	int ret;

	m46_module_flush();
	self.stepping = true;
	ret = compare_some();
	note_result(ret < 0 && self.in_step ? ret : 0);
	m46_module_flush();
	self.stepping = false;
	return ret > 0 && self.in_step;
}

void m46_module_sync(void)
{
	if (!self.nl.sock)
		return;
	self.batch_cmd = 0;
	self.trouble[0] = '\0';
	self.in_step = true;
	m46_module_configure();
	if (self.in_step)
		m46_job_start(&self.job);
}

void m46_module_sync_finish(void)
{
	if (!self.job.active)
		return;
	begin(&self.job);
	while (step(&self.job))
		;
	m46_job_cancel(&self.job);
}

static void on_flush(evutil_socket_t fd, short what, void *arg)
{
	m46_module_flush();
}

static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	if (!self.in_step)
		m46_module_sync();
}

void m46_module_close(void)
{
	m46_module_flush();
	m46_nl_close(&self.nl);
	fall_out_of_step();
	self.trouble[0] = '\0';
}

bool m46_module_is_open(void)
{
	return self.nl.sock;
}

bool m46_module_exists(void)
{
	struct m46_nl nl = { 0 };
	uint32_t group;
	bool exists =
		!m46_nl_open(&nl, NETLINK_GENERIC) && m46_nl_family(&nl, M46_GENL_NAME, &group) > 0;

	m46_nl_close(&nl);
	return exists;
}

int m46_module_open(void)
{
	uint32_t group;
	int ret;

	m46_module_close();
	self.flusher = self.flusher ?: event_new(m46_loop, -1, 0, on_flush, NULL);
	self.retry = self.retry ?: evtimer_new(m46_loop, on_retry, NULL);
	if (!self.flusher || !self.retry)
		return -ENOMEM;
	ret = m46_nl_open(&self.nl, NETLINK_GENERIC) ?:
						       m46_nl_family(&self.nl, M46_GENL_NAME, &group);
	if (ret < 0)
		m46_nl_close(&self.nl);
	self.family = ret;
	return ret < 0 ? ret : 0;
}

static int read_counts(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[__M46_STATS_A_COUNT], *counts[__M46_REASON_COUNT];
	__u64 *packets = arg;

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	m46_nl_nested(tb[M46_STATS_A_VIF], counts, ARRAY_SIZE(counts));
	for (int reason = M46_OK + 1; reason < __M46_REASON_COUNT; reason++)
		packets[reason] += counts[reason] ? mnl_attr_get_u64(counts[reason]) : 0;
	return 0;
}

int m46_module_count(__u64 *packets)
{
	union m46_nl_buf buf = { 0 };

	if (!self.nl.sock)
		return 0;
	return m46_module_talk(m46_module_begin(&buf, M46_CMD_STATS_GET, 0), read_counts, packets);
}

static void add_tally(struct m46_tally *sum, const struct nlattr *packets,
		      const struct nlattr *octets)
{
	if (packets && octets) {
		sum->packets += mnl_attr_get_u64(packets);
		sum->octets += mnl_attr_get_u64(octets);
	}
}

static int read_tally(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[__M46_EGRESS_A_COUNT];
	struct m46_tally *sums = arg;

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	add_tally(&sums[M46_SENT], tb[M46_EGRESS_A_PACKETS], tb[M46_EGRESS_A_OCTETS]);
	add_tally(&sums[M46_RECEIVED], tb[M46_EGRESS_A_RX_PACKETS], tb[M46_EGRESS_A_RX_OCTETS]);
	return 0;
}

/* The module may not have the egress yet, or be too old to count. */
int m46_module_tally(const struct m46_target *target, struct m46_tally sums[M46_DIRECTIONS])
{
	union m46_nl_buf buf = { 0 };
	int err;

	if (!self.nl.sock)
		return 0;
	m46_module_begin(&buf, M46_CMD_EGRESS_GET, 0);
	mnl_attr_put(&buf.nlh, M46_EGRESS_A_PREFIX, sizeof(target->prefix), &target->prefix);
	mnl_attr_put_u32(&buf.nlh, M46_EGRESS_A_KIND, target->kind);
	err = m46_module_talk(&buf.nlh, read_tally, sums);
	return err == -ENOENT || err == -ERANGE || err == -EOPNOTSUPP ? 0 : err;
}
