// SPDX-License-Identifier: GPL-2.0-or-later
/* Attaching and detaching XDP programs and TC filters. */
#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/lib/attach/hook.h"
#include "tools/lib/attach/refs.h"

#define PROGRAM_PREFIX "m46_"
#define TC_HANDLE 46
#define TC_PRIORITY 0xff46 /* after the operator's own filters */
#define TC_INGRESS TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS)
#define TC_EGRESS TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS)

/* Of enum bpf_attach_type in Linux 6.6, whose header we cannot count on. */
#define TCX_INGRESS 46
#define TCX_EGRESS 47

static const struct {
	uint32_t parent, priority;
} places[] = {
	[M46_TC_MARK_IN] = { TC_INGRESS, TC_PRIORITY - 1 },
	[M46_TC_MARK_OUT] = { TC_EGRESS, TC_PRIORITY - 1 },
	[M46_TC_OFFER] = { TC_EGRESS, TC_PRIORITY },
	[M46_TC_RETURN] = { TC_INGRESS, TC_PRIORITY + 1 },
	[M46_TC_RESUME] = { TC_INGRESS, TC_PRIORITY + 1 },
	[M46_TC_HOOK] = { TC_INGRESS, TC_PRIORITY },
};

int m46_hook_open(uint32_t id)
{
	struct bpf_prog_info info = { 0 };
	uint32_t len = sizeof(info);
	int fd = id ? m46_prog_open(id) : -1;

	if (fd < 0)
		return -1;
	if (!bpf_obj_get_info_by_fd(fd, &info, &len) &&
	    !strncmp(info.name, PROGRAM_PREFIX, strlen(PROGRAM_PREFIX)))
		return fd;
	close(fd);
	return -1;
}

static uint32_t id_if_ours(uint32_t id)
{
	int fd = m46_hook_open(id);

	if (fd < 0)
		return 0;
	close(fd);
	return id;
}

static int taken(struct m46_nl *nl, const char *place)
{
	snprintf(nl->error, sizeof(nl->error), "another program holds its %s", place);
	return -EBUSY;
}

uint32_t m46_xdp_ours(const struct m46_link *link)
{
	return id_if_ours(link->xdp_id);
}

/* Closes @old_fd. */
static int xdp_swap(struct m46_nl *nl, const struct m46_link *link, int old_fd, int new_fd)
{
	int err = m46_link_swap_xdp(nl, link->ifindex, old_fd, new_fd);

	if (old_fd >= 0)
		close(old_fd);
	return err;
}

int m46_xdp_attach(struct m46_nl *nl, const struct m46_link *link, int prog_fd)
{
	int old_fd;

	if (link->xdp_other)
		return taken(nl, "XDP hook");
	old_fd = m46_hook_open(link->xdp_id);
	if (link->xdp_id && old_fd < 0)
		return taken(nl, "XDP hook");
	return xdp_swap(nl, link, old_fd, prog_fd);
}

int m46_xdp_detach(struct m46_nl *nl, const struct m46_link *link)
{
	int old_fd = m46_hook_open(link->xdp_id);

	return old_fd < 0 ? 0 : xdp_swap(nl, link, old_fd, -1);
}

static struct nlmsghdr *filter_begin(void *buf, uint16_t type, uint16_t flags,
				     const struct m46_link *link, enum m46_tc_place place)
{
	struct tcmsg tcm = { .tcm_ifindex = (int)link->ifindex,
			     .tcm_handle = type == RTM_DELTFILTER ? 0 : TC_HANDLE,
			     .tcm_parent = places[place].parent,
			     .tcm_info =
				     TC_H_MAKE(places[place].priority << 16, htons(ETH_P_ALL)) };
	struct nlmsghdr *nlh = m46_nl_begin(buf, type, flags, &tcm, sizeof(tcm));

	mnl_attr_put_strz(nlh, TCA_KIND, "bpf");
	return nlh;
}

static int read_filter(const struct nlmsghdr *nlh, void *id)
{
	const struct nlattr *tb[TCA_OPTIONS + 1], *options[TCA_BPF_ID + 1];

	m46_nl_attrs(nlh, sizeof(struct tcmsg), tb, TCA_OPTIONS + 1);
	m46_nl_nested(tb[TCA_OPTIONS], options, TCA_BPF_ID + 1);
	*(uint32_t *)id = m46_nl_u32(options[TCA_BPF_ID], 0);
	return 0;
}

static uint32_t filter_id(struct m46_nl *nl, const struct m46_link *link)
{
	union m46_nl_buf buf = { 0 };
	uint32_t id = 0;

	m46_nl_talk(nl, filter_begin(&buf, RTM_GETTFILTER, 0, link, M46_TC_HOOK), read_filter, &id);
	return id;
}

uint32_t m46_tc_ours(struct m46_nl *nl, const struct m46_link *link)
{
	return id_if_ours(filter_id(nl, link));
}

static int change_clsact(struct m46_nl *nl, const struct m46_link *link, uint16_t type,
			 uint16_t flags)
{
	struct tcmsg tcm = { .tcm_ifindex = (int)link->ifindex,
			     .tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
			     .tcm_parent = TC_H_CLSACT };
	union m46_nl_buf buf = { 0 };

	mnl_attr_put_strz(m46_nl_begin(&buf, type, flags, &tcm, sizeof(tcm)), TCA_KIND, "clsact");
	return m46_nl_talk(nl, &buf.nlh, NULL, NULL);
}

static int send_filter(struct m46_nl *nl, struct nlmsghdr *nlh, int prog_fd)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, TCA_OPTIONS);

	mnl_attr_put_u32(nlh, TCA_BPF_FD, prog_fd);
	mnl_attr_put_strz(nlh, TCA_BPF_NAME, "4map6");
	mnl_attr_put_u32(nlh, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
	mnl_attr_nest_end(nlh, nest);
	return m46_nl_talk(nl, nlh, NULL, NULL);
}

struct qdisc_search {
	uint32_t ifindex;
	bool (*wanted)(const char *kind);
};

static int stop_at_qdisc(const struct nlmsghdr *nlh, void *arg)
{
	const struct tcmsg *tcm = mnl_nlmsg_get_payload(nlh);
	const struct qdisc_search *search = arg;
	const struct nlattr *tb[TCA_KIND + 1];

	if ((uint32_t)tcm->tcm_ifindex != search->ifindex)
		return 0;
	m46_nl_attrs(nlh, sizeof(*tcm), tb, ARRAY_SIZE(tb));
	return tb[TCA_KIND] && search->wanted(mnl_attr_get_str(tb[TCA_KIND])) ? -ENOTEMPTY : 0;
}

/* -ENOTEMPTY if the link has one. The kernel lists only the qdiscs of all links. */
static int find_qdisc(struct m46_nl *nl, const struct m46_link *link,
		      bool (*wanted)(const char *kind))
{
	struct qdisc_search search = { link->ifindex, wanted };
	union m46_nl_buf buf = { 0 };

	m46_nl_begin(&buf, RTM_GETQDISC, NLM_F_DUMP, &(struct tcmsg){}, sizeof(struct tcmsg));
	return m46_nl_talk(nl, &buf.nlh, stop_at_qdisc, &search);
}

static bool is_plain_ingress(const char *kind)
{
	return !strcmp(kind, "ingress");
}

bool m46_tc_lacks_egress(struct m46_nl *nl, const struct m46_link *link)
{
	return find_qdisc(nl, link, is_plain_ingress) == -ENOTEMPTY;
}

int m46_tc_put(struct m46_nl *nl, const struct m46_link *link, enum m46_tc_place place, int prog_fd,
	       bool replace)
{
	uint16_t flags = NLM_F_CREATE | (replace ? 0 : NLM_F_EXCL);
	int err = change_clsact(nl, link, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL);
	union m46_nl_buf buf = { 0 };

	if (err == -EEXIST && replace && places[place].parent == TC_EGRESS &&
	    m46_tc_lacks_egress(nl, link)) {
		snprintf(nl->error, sizeof(nl->error), "it has an ingress qdisc; expected clsact");
		return -EBUSY;
	}
	if (!err || err == -EEXIST)
		err = send_filter(nl, filter_begin(&buf, RTM_NEWTFILTER, flags, link, place),
				  prog_fd);
	return err == -EEXIST ? 0 : err;
}

int m46_tc_remove(struct m46_nl *nl, const struct m46_link *link, enum m46_tc_place place)
{
	union m46_nl_buf buf = { 0 };

	if (places[place].parent == TC_EGRESS && m46_tc_lacks_egress(nl, link))
		return 0;
	return m46_nl_talk(nl, filter_begin(&buf, RTM_DELTFILTER, 0, link, place), NULL, NULL);
}

int m46_tc_attach(struct m46_nl *nl, const struct m46_link *link, int prog_fd)
{
	uint32_t old_id = filter_id(nl, link);

	if (old_id && !id_if_ours(old_id))
		return taken(nl, "TC filter's place");
	return m46_tc_put(nl, link, M46_TC_HOOK, prog_fd, true);
}

static int refuse_any(const struct nlmsghdr *nlh, void *arg)
{
	return -ENOTEMPTY;
}

static int refuse_others(const struct nlmsghdr *nlh, void *arg)
{
	uint32_t priority = ((const struct tcmsg *)mnl_nlmsg_get_payload(nlh))->tcm_info >> 16;

	return priority < TC_PRIORITY - 1 || priority > TC_PRIORITY + 1 ? -ENOTEMPTY : 0;
}

/* A failure counts as a filter. */
static bool has_filters(struct m46_nl *nl, const struct m46_link *link, uint32_t parent,
			m46_nl_fn *refuse)
{
	struct tcmsg tcm = { .tcm_ifindex = (int)link->ifindex, .tcm_parent = parent };
	union m46_nl_buf buf = { 0 };

	m46_nl_begin(&buf, RTM_GETTFILTER, NLM_F_DUMP, &tcm, sizeof(tcm));
	return m46_nl_talk(nl, &buf.nlh, refuse, NULL);
}

/* These run before any filter, and netlink does not list them. */
static bool has_tcx_programs(const struct m46_link *link, int where)
{
	uint32_t count = 0;

	return !bpf_prog_query((int)link->ifindex, where, 0, NULL, NULL, &count) && count;
}

bool m46_tc_filters_input(struct m46_nl *nl, const struct m46_link *link)
{
	return has_tcx_programs(link, TCX_INGRESS) ||
	       has_filters(nl, link, TC_INGRESS, refuse_others);
}

/* Those that distributions make the default only queue. */
static bool is_shaper(const char *kind)
{
	static const char *const plain[] = { "",      "noop",	"noqueue",  "pfifo_fast", "pfifo",
					     "bfifo", "mq",	"fq_codel", "fq",	  "fq_pie",
					     "sfq",   "clsact", "ingress" };

	for (size_t i = 0; i < ARRAY_SIZE(plain); i++)
		if (!strcmp(kind, plain[i]))
			return false;
	return true;
}

bool m46_tc_shapes_output(struct m46_nl *nl, const struct m46_link *link)
{
	if (is_shaper(link->qdisc) || has_tcx_programs(link, TCX_EGRESS) ||
	    has_filters(nl, link, TC_EGRESS, refuse_others))
		return true;
	/* There each queue has a qdisc of its own. */
	return !strcmp(link->qdisc, "mq") && find_qdisc(nl, link, is_shaper);
}

int m46_tc_detach(struct m46_nl *nl, const struct m46_link *link)
{
	int err;

	if (!m46_tc_ours(nl, link))
		return 0;
	err = m46_tc_remove(nl, link, M46_TC_HOOK);
	/* The kernel keeps a plain "ingress" qdisc, whose kind differs. */
	if (!err && !has_filters(nl, link, TC_INGRESS, refuse_any) &&
	    !has_filters(nl, link, TC_EGRESS, refuse_any))
		change_clsact(nl, link, RTM_DELQDISC, 0);
	return err;
}
