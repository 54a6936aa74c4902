// SPDX-License-Identifier: GPL-2.0-or-later
/* The VIF's one way in, and the one exit that counts each packet. */
#include "core/vif/fragments.h"
#include "core/vif/internal.h"

bool m46_emit(struct m46_vif *vif, const void *head, __u32 head_len, const void *body,
	      __u32 body_len)
{
	bool sent = vif->ops->emit(vif, head, head_len, body, body_len);

	vif->packets[M46_DROP_NO_BUFFER] += !sent;
	return sent;
}

static enum m46_reason turn_back(struct m46_vif *vif, struct m46_pkt *pkt)
{
	enum m46_reason why = m46_ingress(vif, pkt, true);

	return why == M46_TRANSLATED_4TO6 || why == M46_ENCAPSULATED ? M46_HAIRPINNED : why;
}

static enum m46_reason convert(struct m46_vif *vif, struct m46_pkt *pkt)
{
	enum m46_reason why;

	if (!pkt->head_len)
		return pkt->len ? M46_NEED_FLAT : M46_DROP_MALFORMED;
	if (m46_read(vif->view->mroutes)) {
		why = m46_multicast_input(vif, pkt);
		if (why)
			return why;
	}
	if (m46_unlikely(m46_read(vif->view->aftr) || vif->mark)) {
		why = m46_aftr_input(vif, pkt);
		if (why)
			return why;
	}
	if (pkt->data[0] >> 4 == 4)
		return m46_ingress(vif, pkt, false);
	why = m46_egress(vif, pkt);
	return why == M46_HAIRPINNED ? turn_back(vif, pkt) : why;
}

/* Counts the packet, and says whether it is still to be sent. A step that splits leaves none. */
static bool settle(struct m46_vif *vif, const struct m46_pkt *pkt, enum m46_reason why)
{
	vif->packets[why]++;
	return why <= M46_ERROR_RELAYED && pkt->len;
}

/* The fragments that waited for the latest packet go on from where they were held. */
static void resume(struct m46_vif *vif)
{
	while (vif->released) {
		struct m46_held *held = vif->released;
		struct m46_pkt pkt = { .data = held->data,
				       .len = held->len,
				       .head_len = held->len };

		vif->resumed = held;
		if (settle(vif, &pkt, held->hairpin ? turn_back(vif, &pkt) : convert(vif, &pkt)))
			m46_emit(vif, pkt.data, pkt.len, NULL, 0);
		vif->released = m46_held_free(vif->fragments, held);
	}
	vif->resumed = NULL;
}

enum m46_verdict m46_vif_input(struct m46_vif *vif, struct m46_pkt *pkt)
{
	enum m46_reason why = convert(vif, pkt);

	if (why == M46_NEED_FLAT)
		return M46_FLATTEN;
	if (why == M46_NEED_REASSEMBLY)
		return M46_REASSEMBLE;
	vif->last = why;
	if (settle(vif, pkt, why)) {
		if (m46_likely(!pkt->rebuilt && !vif->released))
			return M46_FORWARD;
		m46_emit(vif, pkt->data, pkt->len, NULL, 0);
	}
	resume(vif);
	return M46_CONSUMED;
}
