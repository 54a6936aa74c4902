// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * "trace": one packet's way through the router. Each decision is made by what makes it for
 * real packets: the BPF program, the kernel's routing, and core/ over the live table. Only
 * the kernel's forwarding step is acted here: its sysctl, the TTL and the MTU.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/diag/trace.h"
#include "tools/4map6d/kernel/route_mtu.h"
#include "tools/4map6d/kernel/sysctl.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/4map6d/softwire/binding/binding.h"
#include "tools/lib/alloc.h"

#define VIF_PASSES_MAX 4

struct trace {
	struct m46_vif vif; /* its counters are ours alone */
	struct m46_mtu_cache mtus;
	struct m46_probe probe;
	uint32_t emitted[(M46_IP_MAX + 1) / 4];
	struct nlmsghdr *reply;

	const struct m46_link *iif; /* NULL if it is unknown, or the packet is the router's own */
	bool own;
	uint32_t packets;
	enum m46_trace_path path;
	enum m46_trace_verdict verdict;
	const char *reason;
	char why[256], explanation[256], nat[128];
};

#define SAY(text, ...) snprintf(text, sizeof(text), __VA_ARGS__)

static void conclude(struct trace *trace, enum m46_reason reason)
{
	trace->reason = m46_reason_name(reason);
	SAY(trace->explanation, "%s", m46_reason_help(reason));
	if (m46_reason_is_drop(reason) || reason == M46_LINK_CHATTER)
		trace->verdict = M46_TRACE_DROP;
}

#define KERNEL_DROPS(trace, name, ...)                                        \
	((trace)->verdict = M46_TRACE_DROP, (trace)->reason = "kernel-" name, \
	 SAY((trace)->explanation, __VA_ARGS__), false)

static const char *name_of(uint32_t ifindex)
{
	const struct m46_link *link = m46_link_at(&m46_known_links, ifindex);

	return link ? link->name : "?";
}

static void put_packet(struct nlmsghdr *reply, uint16_t attr, uint8_t *data, uint32_t len,
		       const struct m46_flow_hop *hop)
{
	struct nlattr *nest = mnl_attr_nest_start(reply, attr);
	char hex[2 * M46_TRACE_OCTETS + 1] = "";

	m46_packet_put(reply, data, len);
	if (hop && !hop->local) {
		mnl_attr_put_strz(reply, M46_PACKET_A_OIF, name_of(hop->oif));
		mnl_attr_put(reply, M46_PACKET_A_NEXT_HOP, hop->next_hop.len, hop->next_hop.bytes);
	}
	for (size_t i = 0; i < len && i < M46_TRACE_OCTETS; i++)
		snprintf(hex + 2 * i, 3, "%02x", data[i]);
	mnl_attr_put_strz(reply, M46_PACKET_A_HEX, hex);
	mnl_attr_nest_end(reply, nest);
}

static void leave(struct trace *trace, uint8_t *data, uint32_t len, const struct m46_flow_hop *hop)
{
	if (hop->local && trace->verdict == M46_TRACE_FORWARD)
		trace->verdict = M46_TRACE_LOCAL;
	if (trace->packets++ < M46_TRACE_PACKETS)
		put_packet(trace->reply, M46_TRACE_A_OUT, data, len, hop);
}

static bool forwarding_on(struct trace *trace, const struct m46_flow *flow, uint32_t iif)
{
	const char *family = flow->dst.len == 4 ? "ipv4" : "ipv6";
	const char *link = flow->dst.len == 4 && iif ? name_of(iif) : "all";

	return m46_sysctl_get(family, link, "forwarding") ||
	       KERNEL_DROPS(trace, "forwarding-off", "net.%s.conf.%s.forwarding is 0", family,
			    link);
}

/* The kernel has one errno for several causes. Asking for less tells them apart. */
static bool unroutable(struct trace *trace, const struct m46_flow *flow, uint32_t iif, int err)
{
	struct m46_flow_hop hop;

	if (m46_flow_route(&(struct m46_flow){ .dst = flow->dst }, 0, &hop))
		return KERNEL_DROPS(trace, "no-route", "The kernel has no usable route to %s",
				    m46_addr_text(&flow->dst).s);
	if (iif && err == -EHOSTUNREACH && !forwarding_on(trace, flow, iif))
		return false;
	if (iif && flow->dst.len == 4 && (err == -EXDEV || err == -EINVAL))
		return KERNEL_DROPS(trace, "source-refused",
				    "The kernel does not take %s from %s: see rp_filter",
				    m46_addr_text(&flow->src).s, name_of(iif));
	return KERNEL_DROPS(trace, "no-route", "The kernel does not route it to %s: %s",
			    m46_addr_text(&flow->dst).s, strerror(-err));
}

/* Routes a packet, and unless it is our @own forwards it. False if the kernel drops it. */
static bool kernel_step(struct trace *trace, uint8_t *data, uint32_t len, uint32_t iif, bool own,
			struct m46_flow_hop *hop)
{
	struct m46_flow flow = m46_packet_flow(data, len);
	struct m46_ip4 *ip4 = *data >> 4 == 4 ? (void *)data : NULL;
	uint8_t *ttl = ip4 ? &ip4->ttl : &((struct m46_ip6 *)data)->hop_limit;
	int err;

	if (!iif && !own)
		flow.src.len = 0;
	err = m46_flow_route(&flow, iif, hop);
	if (err)
		return unroutable(trace, &flow, iif, err);
	if (hop->local || own)
		return true;
	if (!forwarding_on(trace, &flow, iif))
		return false;
	if (*ttl <= 1)
		return KERNEL_DROPS(
			trace, "ttl-expired",
			"Its TTL or hop limit runs out, and the kernel tells the sender");
	if (len > hop->mtu && (!ip4 || m46_ip4_has_df(ip4)))
		return KERNEL_DROPS(trace, "too-big",
				    "The MTU towards %s is %u, and the kernel tells the sender",
				    name_of(hop->oif), hop->mtu);
	--*ttl;
	if (ip4)
		m46_ip4_seal(ip4, m46_ip4_hlen(ip4));
	return true;
}

static struct trace *trace_of(struct m46_vif *vif)
{
	return m46_container_of(vif, struct trace, vif);
}

/* A fragment, or an error for the sender. */
static bool emit(struct m46_vif *vif, const void *head, __u32 head_len, const void *body,
		 __u32 body_len)
{
	struct trace *trace = trace_of(vif);
	uint8_t *data = (uint8_t *)trace->emitted;
	struct m46_flow_hop hop;

	if (head_len + body_len > sizeof(trace->emitted))
		return false;
	memcpy(data, head, head_len);
	if (body_len)
		memcpy(data + head_len, body, body_len);
	if (kernel_step(trace, data, head_len + body_len, m46_vif_index(), false, &hop))
		leave(trace, data, head_len + body_len, &hop);
	return true;
}

static __u32 mtu4(struct m46_vif *vif, __be32 addr)
{
	return m46_mtu_of(&trace_of(vif)->mtus, &addr, sizeof(addr));
}

static __u32 mtu6(struct m46_vif *vif, const __be32 *addr)
{
	return m46_mtu_of(&trace_of(vif)->mtus, addr, 16);
}

static bool may_send_error(struct m46_vif *vif, __u32 rate)
{
	return true;
}

static bool unsolicited(struct trace *trace)
{
	return KERNEL_DROPS(
		trace, "unsolicited",
		"It arrives only if the NAT has a connection for it, or forwards its port");
}

/* Returns true if the result, which is now the probe, is routed to the VIF again. */
static bool vif_step(struct trace *trace)
{
	static const struct m46_vif_ops ops = { emit, mtu4, mtu6, may_send_error };
	struct m46_probe *probe = &trace->probe;
	struct m46_pkt pkt = { .data = probe->data, .len = probe->len, .head_len = probe->len };
	struct m46_flow_hop hop;
	enum m46_verdict verdict;

	trace->vif.view = m46_fib_view();
	trace->vif.ops = &ops;
	trace->vif.rehearsal = true;
	verdict = m46_vif_input(&trace->vif, &pkt);
	/* If the kernel drops our fragments, that is the outcome; if it drops our error, not. */
	if (trace->verdict != M46_TRACE_DROP || m46_reason_is_drop(trace->vif.last))
		conclude(trace, trace->vif.last);
	if (verdict != M46_FORWARD ||
	    !kernel_step(trace, pkt.data, pkt.len, m46_vif_index(), false, &hop))
		return false;
	if (pkt.mark && trace->vif.last == M46_DECAPSULATED && !hop.local)
		m46_trace_aftr_nat(pkt.data, trace->nat, sizeof(trace->nat));
	if (hop.local || hop.oif != m46_vif_index()) {
		leave(trace, pkt.data, pkt.len, &hop);
		return false;
	}
	if (m46_trace_unsolicited(pkt.data) || m46_trace_for_pool(pkt.data))
		return unsolicited(trace);
	memmove(probe->data, pkt.data, pkt.len);
	probe->len = pkt.len;
	return true;
}

static void slow_path(struct trace *trace)
{
	struct m46_probe *probe = &trace->probe;
	struct m46_flow_hop hop;
	int passes = 1;

	if (!kernel_step(trace, probe->data, probe->len, trace->iif ? trace->iif->ifindex : 0,
			 trace->own, &hop))
		return;
	if (hop.local || hop.oif != m46_vif_index()) {
		SAY(trace->why, "%s",
		    hop.local ? "The destination is the router's own" :
				"The kernel's route for it does not lead to the VIF");
		leave(trace, probe->data, probe->len, &hop);
		return;
	}
	trace->path = M46_TRACE_VIF;
	if (m46_trace_for_pool(probe->data)) {
		unsolicited(trace);
		return;
	}
	m46_trace_nat(probe, trace->nat, sizeof(trace->nat));
	while (vif_step(trace))
		if (passes++ == VIF_PASSES_MAX) {
			(void)KERNEL_DROPS(trace, "loop",
					   "Its routes lead back to the VIF for ever");
			break;
		}
}

static bool is_passed(const struct m46_dry_run *result)
{
	return result->reason > M46_DECAPSULATED && !m46_reason_is_drop(result->reason);
}

/* Returns true if the fast path disposes of the packet. */
static bool fast_path(struct trace *trace)
{
	enum m46_hook hook = trace->iif ? m46_interface_hook(trace->iif->ifindex) : M46_HOOK_AUTO;
	struct m46_dry_run result;
	int err;

	if (!trace->iif) {
		SAY(trace->why, "%s",
		    trace->own ? "The router's own packets meet no fast path" :
				 "No link leads to the source; name one with iif");
		return false;
	}
	if (!hook) {
		SAY(trace->why, "The fast path is not attached to %s", trace->iif->name);
		return false;
	}
	err = m46_dry_run(trace->iif, hook, &trace->probe, &result);
	if (!err && hook == M46_HOOK_XDP && is_passed(&result)) {
		hook = M46_HOOK_TC;
		err = m46_dry_run(trace->iif, hook, &trace->probe, &result);
	}
	if (err) {
		SAY(trace->why,
		    "The fast path on %s may take it, with the same outcome, but cannot be tried: %s",
		    trace->iif->name, strerror(-err));
		return false;
	}
	if (is_passed(&result)) {
		mnl_attr_put_strz(trace->reply, M46_TRACE_A_PASSED, m46_reason_name(result.reason));
		SAY(trace->why, "%s", m46_reason_help(result.reason));
		return false;
	}
	trace->path = hook == M46_HOOK_XDP ? M46_TRACE_XDP : M46_TRACE_TC;
	SAY(trace->why, "The fast path on %s takes it", trace->iif->name);
	conclude(trace, result.reason);
	if (trace->verdict == M46_TRACE_FORWARD)
		leave(trace, trace->probe.data, trace->probe.len, &result.hop);
	return true;
}

static int find_arrival(struct trace *trace, struct m46_req *req)
{
	struct m46_flow back = { .dst = m46_req_addr(req, M46_TRACE_A_SRC) };
	const char *name = m46_req_data(req, M46_TRACE_A_IIF);
	struct m46_flow_hop hop;

	if (name) {
		trace->iif = m46_link_named(&m46_known_links, name);
		if (!trace->iif)
			return m46_req_fail(req, -ENODEV, "trace: iif %s: no such link", name);
	} else if (!m46_flow_route(&back, 0, &hop)) {
		trace->own = hop.local;
		if (!hop.local && hop.oif != m46_vif_index())
			trace->iif = m46_link_at(&m46_known_links, hop.oif);
	}
	if (trace->iif && trace->probe.len > trace->iif->mtu)
		return m46_req_fail(req, -EMSGSIZE,
				    "trace: size %u: it cannot arrive whole on %s, whose MTU is %u",
				    trace->probe.len, trace->iif->name, trace->iif->mtu);
	return 0;
}

static void put_arrival(const struct trace *trace)
{
	const struct m46_probe *probe = &trace->probe;
	bool ip6 = *probe->data >> 4 == 6;

	if (trace->iif)
		mnl_attr_put_strz(trace->reply, M46_TRACE_A_IIF, trace->iif->name);
	put_packet(trace->reply, M46_TRACE_A_IN, probe->data, probe->len, NULL);
	if ((probe->dst4 || !ip6) &&
	    !m46_binding_trace(trace->reply, probe->dst4, false, probe->data, probe->len))
		m46_rule_put(trace->reply, probe->dst4, M46_TRACE_A_RULE, M46_TRACE_A_UNUSED_RULE);
	if (probe->src4 && ip6 &&
	    !m46_binding_trace(trace->reply, probe->src4, true, probe->data, probe->len))
		m46_rule_put(trace->reply, probe->src4, M46_TRACE_A_SOURCE_RULE, 0);
}

static void put_outcome(const struct trace *trace)
{
	mnl_attr_put_u32(trace->reply, M46_TRACE_A_PATH, trace->path);
	mnl_attr_put_strz(trace->reply, M46_TRACE_A_WHY, trace->why);
	if (*trace->nat)
		mnl_attr_put_strz(trace->reply, M46_TRACE_A_NAT, trace->nat);
	mnl_attr_put_u32(trace->reply, M46_TRACE_A_VERDICT, trace->verdict);
	if (trace->reason) {
		mnl_attr_put_strz(trace->reply, M46_TRACE_A_REASON, trace->reason);
		mnl_attr_put_strz(trace->reply, M46_TRACE_A_EXPLANATION, trace->explanation);
	}
	if (trace->packets > M46_TRACE_PACKETS)
		mnl_attr_put_u32(trace->reply, M46_TRACE_A_OUT_OMITTED,
				 trace->packets - M46_TRACE_PACKETS);
}

static int follow(struct trace *trace, struct m46_req *req)
{
	int err = m46_probe_build(&trace->probe, req) ?: find_arrival(trace, req);

	if (err)
		return err;
	trace->reply = m46_req_reply(req);
	put_arrival(trace);
	if (!fast_path(trace))
		slow_path(trace);
	put_outcome(trace);
	return 0;
}

static int trace_run(struct m46_req *req)
{
	struct trace *trace;
	int err;

	if (!m46_dataplane_running())
		return m46_req_fail(req, -ENODEV,
				    "trace: there is no data plane: add a prefix or a rule first");
	trace = calloc(1, sizeof(*trace));
	if (!trace)
		return m46_req_fail(req, -ENOMEM, "trace: out of memory");
	err = m46_mtu_open(&trace->mtus) ?: follow(trace, req);
	m46_mtu_close(&trace->mtus);
	free(trace);
	return err;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_TRACE, .run = trace_run },
	{},
};

const struct m46_part m46_trace_part = { .handlers = handlers };
