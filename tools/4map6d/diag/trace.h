/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of "trace" share. */
#ifndef M46_DIAG_TRACE_H
#define M46_DIAG_TRACE_H

#include "core/vif/vif.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/route_get.h"
#include "tools/lib/cmd/packet.h"

/* probe.c: the packet that a request describes. */
struct m46_probe {
	uint8_t *data; /* in @room */
	uint32_t len;
	/* The IPv4 addresses that it has or stands for; 0 where an IPv6 one stands for none. */
	__be32 src4, dst4;
	uint32_t room[(M46_HEADROOM + M46_IP_MAX + 1) / 4];
};

int m46_probe_build(struct m46_probe *probe, struct m46_req *req);

/* softwire.c. Gives an IPv4 probe a CE's source, if it needs one, and says so in @text. */
void m46_trace_nat(struct m46_probe *probe, char *text, size_t size);
/* The same for the probe once an AFTR has decapsulated it. */
void m46_trace_aftr_nat(uint8_t *packet, char *text, size_t size);
bool m46_trace_for_pool(const uint8_t *packet);
/* Whether a CE stops this packet, which has left the VIF, from entering it again. */
bool m46_trace_unsolicited(const uint8_t *packet);

/* dry_run.c: what the fast path does. */
struct m46_dry_run {
	enum m46_reason reason;
	struct m46_flow_hop hop; /* of a converted packet */
};

/* Runs @link's program. If that converts @probe, it is changed; otherwise it is not. */
int m46_dry_run(const struct m46_link *link, enum m46_hook hook, struct m46_probe *probe,
		struct m46_dry_run *result);

#endif /* M46_DIAG_TRACE_H */
