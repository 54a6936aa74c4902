// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The operator's TC filters that run before ours. The first filter that matches a packet ends the
 * search unless its verdict is "continue", so with "ok" the packet goes up without meeting ours.
 */
#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6/doctor/doctor.h"

#define OUR_FILTER "4map6"
#define OPTIONS 16 /* above every attribute that is read here */

struct search {
	bool reached_ours;
	uint32_t priority; /* of the first filter that hides packets from ours, or 0 */
	char kind[IFNAMSIZ];
	uint32_t gact; /* the index of the action that gives its verdict, if it is a plain one */
};

struct kind_attr {
	const char *kind;
	uint16_t attr;
};

/* Where each classifier has its actions. */
static const struct kind_attr classifiers[] = { { "basic", TCA_BASIC_ACT },
						{ "bpf", TCA_BPF_ACT },
						{ "flower", TCA_FLOWER_ACT },
						{ "fw", TCA_FW_ACT },
						{ "matchall", TCA_MATCHALL_ACT },
						{ "u32", TCA_U32_ACT },
						{} };

/* Where each action has its TCA_*_PARMS, which begin with tc_gen. */
static const struct kind_attr actions[] = {
	{ "connmark", 1 }, { "csum", 1 },   { "ct", 1 },      { "gact", 2 }, { "mirred", 2 },
	{ "nat", 1 },	   { "sample", 2 }, { "skbedit", 2 }, { "vlan", 2 }, {}
};

struct action_parms {
	tc_gen;
};

static uint16_t attr_of(const struct kind_attr *table, const char *kind)
{
	while (table->kind && strcmp(table->kind, kind) != 0)
		table++;
	return table->attr;
}

/* An action that is not known here counts as harmless. */
static int action_verdict(const struct nlattr *action, uint32_t *gact)
{
	const struct nlattr *tb[TCA_ACT_OPTIONS + 1], *options[OPTIONS], *attr;
	const struct action_parms *parms;
	const char *kind;

	m46_nl_nested(action, tb, ARRAY_SIZE(tb));
	m46_nl_nested(tb[TCA_ACT_OPTIONS], options, OPTIONS);
	kind = tb[TCA_ACT_KIND] ? mnl_attr_get_str(tb[TCA_ACT_KIND]) : "";
	if (!strcmp(kind, "police"))
		return (int)m46_nl_u32(options[TCA_POLICE_RESULT], TC_ACT_OK);
	attr = options[attr_of(actions, kind)];
	if (!attr || mnl_attr_get_payload_len(attr) < sizeof(*parms))
		return TC_ACT_UNSPEC;
	parms = mnl_attr_get_payload(attr);
	if (!strcmp(kind, "gact") && parms->action == TC_ACT_OK)
		*gact = parms->index;
	return parms->action;
}

/* With no action, or after a last "pipe", the packet goes up as after "ok". */
static bool actions_hide(const struct nlattr *list, uint32_t *gact)
{
	const struct nlattr *tb[TCA_ACT_MAX_PRIO + 1];
	int verdict = TC_ACT_PIPE;

	m46_nl_nested(list, tb, ARRAY_SIZE(tb));
	for (size_t i = 0; i < ARRAY_SIZE(tb) && verdict == TC_ACT_PIPE; i++)
		if (tb[i])
			verdict = action_verdict(tb[i], gact);
	return verdict == TC_ACT_OK || verdict == TC_ACT_PIPE ||
	       TC_ACT_EXT_CMP(verdict, TC_ACT_GOTO_CHAIN);
}

static bool classic_hides(const struct nlattr *ops)
{
	const struct sock_filter *op = mnl_attr_get_payload(ops);

	for (size_t i = 0; i < mnl_attr_get_payload_len(ops) / sizeof(*op); i++)
		if (op[i].code == (BPF_RET | BPF_K) && op[i].k == TC_ACT_OK)
			return true;
	return false;
}

/* A program that never loads TC_ACT_UNSPEC is taken never to return it. Only root can read one. */
static bool program_hides(uint32_t id)
{
	struct bpf_prog_info info = {};
	uint32_t len = sizeof(info), count = 0;
	int fd = bpf_prog_get_fd_by_id(id);
	struct bpf_insn *insns = NULL;
	bool hides = false;

	if (fd < 0)
		return false;
	if (!bpf_obj_get_info_by_fd(fd, &info, &len))
		count = info.xlated_prog_len / sizeof(*insns);
	if (count)
		insns = calloc(count, sizeof(*insns));
	info = (struct bpf_prog_info){ .xlated_prog_len = count * sizeof(*insns),
				       .xlated_prog_insns = (uintptr_t)insns };
	if (insns && !bpf_obj_get_info_by_fd(fd, &info, &len))
		hides = info.xlated_prog_insns;
	for (uint32_t i = 0; i < count && hides; i++)
		hides = insns[i].imm != TC_ACT_UNSPEC || BPF_CLASS(insns[i].code) == BPF_JMP ||
			BPF_CLASS(insns[i].code) == BPF_JMP32;
	free(insns);
	close(fd);
	return hides;
}

/* The rest of u32's entries are hash tables, and links to them. */
static bool is_terminal(const struct nlattr *selector)
{
	const struct tc_u32_sel *sel = selector ? mnl_attr_get_payload(selector) : NULL;

	return sel && sel->flags & TC_U32_TERMINAL;
}

static bool filter_hides(const char *kind, const struct nlattr *const *options, uint32_t *gact)
{
	uint16_t list = attr_of(classifiers, kind);

	if (!list || (!strcmp(kind, "u32") && !is_terminal(options[TCA_U32_SEL])))
		return false;
	if (strcmp(kind, "bpf") != 0 ||
	    !(m46_nl_u32(options[TCA_BPF_FLAGS], 0) & TCA_BPF_FLAG_ACT_DIRECT))
		return actions_hide(options[list], gact);
	if (options[TCA_BPF_OPS])
		return classic_hides(options[TCA_BPF_OPS]);
	return program_hides(m46_nl_u32(options[TCA_BPF_ID], 0));
}

/* A chain's filters come in the order in which they run. */
static int take_filter(const struct nlmsghdr *nlh, void *arg)
{
	const struct tcmsg *tcm = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[TCA_CHAIN + 1], *options[OPTIONS];
	uint16_t protocol = ntohs(TC_H_MIN(tcm->tcm_info));
	struct search *search = arg;
	const char *kind;

	m46_nl_attrs(nlh, sizeof(*tcm), tb, ARRAY_SIZE(tb));
	if (search->reached_ours || search->priority || !tb[TCA_KIND] || !tb[TCA_OPTIONS] ||
	    m46_nl_u32(tb[TCA_CHAIN], 0))
		return 0;
	if (protocol != ETH_P_ALL && protocol != ETH_P_IP && protocol != ETH_P_IPV6)
		return 0;
	kind = mnl_attr_get_str(tb[TCA_KIND]);
	m46_nl_nested(tb[TCA_OPTIONS], options, OPTIONS);
	if (!strcmp(kind, "bpf") && options[TCA_BPF_NAME] &&
	    !strcmp(mnl_attr_get_str(options[TCA_BPF_NAME]), OUR_FILTER)) {
		search->reached_ours = true;
	} else if (filter_hides(kind, options, &search->gact)) {
		search->priority = TC_H_MAJ(tcm->tcm_info) >> 16;
		snprintf(search->kind, sizeof(search->kind), "%s", kind);
	}
	return 0;
}

static void check_link(struct m46_doctor *doctor, const struct m46_link *link)
{
	struct tcmsg tcm = { .tcm_ifindex = (int)link->ifindex,
			     .tcm_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS) };
	union m46_nl_buf buf = { 0 };
	struct search search = {};

	m46_nl_begin(&buf, RTM_GETTFILTER, NLM_F_DUMP, &tcm, sizeof(tcm));
	if (m46_nl_talk(&doctor->nl, &buf.nlh, take_filter, &search) || !search.priority)
		return;
	m46_found(&doctor->findings, M46_CHECK_TC_FILTER, M46_WARNING, link->name,
		  "its %s ingress filter of priority %u runs before ours and does not end with "
		  "\"continue\" (TC_ACT_UNSPEC), so what it lets in misses the link hook and goes "
		  "by the VIF",
		  search.kind, search.priority);
	if (search.gact)
		m46_mend(&doctor->findings, "tc actions replace action gact continue index %u",
			 search.gact);
	else
		m46_mend(&doctor->findings, "tc filter show dev %s ingress priority %u",
			 m46_shell_quote(link->name).s, search.priority);
}

static int take_interface(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	const struct nlattr *name = tb[M46_INTERFACE_A_NAME];
	const struct m46_link *link =
		name ? m46_link_named(&doctor->links, mnl_attr_get_str(name)) : NULL;

	if (link && m46_nl_u32(tb[M46_INTERFACE_A_ATTACHED], M46_HOOK_AUTO) == M46_HOOK_TC)
		check_link(doctor, link);
	return 0;
}

int m46_doctor_tc_filters(struct m46_doctor *doctor)
{
	return m46_doctor_list(doctor, &m46_interface_object, take_interface, NULL);
}
