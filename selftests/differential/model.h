/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The slow path, as the measure of a fast one: the core between two forwarding
 * steps of the kernel, each of which lowers the TTL of the outermost header.
 */
#ifndef M46_SELFTESTS_MODEL_H
#define M46_SELFTESTS_MODEL_H

#include "core/vif/vif.h"
#include "selftests/core/octets.h"

#define MODEL_PACKET_MAX (40 + M46_IP_MAX)

struct model {
	struct m46_vif vif;
	__u32 mtu;
	bool on_vif; /* the hook runs there, and leaves those steps to the kernel too */
	__be32 own4; /* the router's address on its /24 */
	__u32 emitted;
	struct m46_pkt pkt;
	__u32 buffer[(M46_HEADROOM + MODEL_PACKET_MAX + 3) / 4];
};

static inline bool model_emit(struct m46_vif *vif, const void *head, __u32 head_len,
			      const void *body, __u32 body_len)
{
	((struct model *)vif)->emitted++;
	return true;
}

static inline __u32 model_mtu4(struct m46_vif *vif, __be32 addr)
{
	const struct model *model = (struct model *)vif;

	return addr == model->own4 || addr == (model->own4 | m46_htonl(255)) ? M46_VIF_MTU :
									       model->mtu;
}

static inline __u32 model_mtu6(struct m46_vif *vif, const __be32 *addr)
{
	return ((struct model *)vif)->mtu;
}

static inline bool model_may_send_error(struct m46_vif *vif, __u32 rate)
{
	return true;
}

static inline void model_open(struct model *model, const struct m46_view *view, __u32 mtu)
{
	static const struct m46_vif_ops ops = { model_emit, model_mtu4, model_mtu6,
						model_may_send_error, false };

	model->vif.view = view;
	model->vif.ops = &ops;
	model->mtu = mtu;
}

/* False if the kernel would not forward it. */
static inline bool model_forward(__u8 *ip, __u32 len)
{
	if (!len || len < m46_max(header_len(ip), 20) || ip[is_ip4(ip) ? 8 : 7] <= 1)
		return false;
	if (!is_ip4(ip)) {
		ip[7]--;
		return true;
	}
	if (sum16(ip, header_len(ip), 0) != 0xffff)
		return false;
	ip[8]--;
	seal_header(ip);
	return true;
}

/* The verdict, or -1 if the packet does not get as far as the VIF. */
static inline int model_run(struct model *model, const __u8 *in, __u32 len)
{
	__u8 *data = (__u8 *)model->buffer + M46_HEADROOM;

	memcpy(data, in, len);
	model->pkt = (struct m46_pkt){ .data = data, .len = len, .head_len = len };
	model->emitted = 0;
	return model->on_vif || model_forward(data, len) ?
		       (int)m46_vif_input(&model->vif, &model->pkt) :
		       -1;
}

/* The judges give NULL, or what is wrong with the fast path's choice. */
static inline const char *model_judge_drop(struct model *model, const __u8 *in, __u32 len)
{
	int verdict = model_run(model, in, len);

	if (verdict < 0)
		return "dropped what the kernel deals with";
	if (verdict != M46_CONSUMED || model->vif.last < M46_DROP_MALFORMED)
		return "dropped what the core keeps";
	return model->emitted ? "dropped in silence what the core answers" : NULL;
}

static inline const char *model_judge_output(struct model *model, const __u8 *in, __u32 len,
					     const __u8 *out, __u32 out_len)
{
	struct m46_pkt *pkt = &model->pkt;

	if (model_run(model, in, len) != M46_FORWARD || model->emitted)
		return "converted what the core does not forward in one piece";
	if (out_len != pkt->len || (out_len > model->mtu && !(model->on_vif && is_ip4(out))))
		return "sent another length than the core, or more than the MTU";
	/* Each path numbers its own packets, but for fragments. */
	if (model->vif.last == M46_TRANSLATED_6TO4 && in[6] != M46_PROTO_FRAGMENT) {
		memcpy(pkt->data + 4, out + 4, 2);
		seal_header(pkt->data);
	}
	if (!model->on_vif && !model_forward(pkt->data, pkt->len))
		return "sent what the kernel would not forward from the VIF";
	return memcmp(out, pkt->data, out_len) ? "sent other octets than the core" : NULL;
}

#endif /* M46_SELFTESTS_MODEL_H */
