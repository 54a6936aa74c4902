/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A packet's headers as attributes, for traces and for samples of drops. */
#ifndef M46_LIB_CMD_PACKET_H
#define M46_LIB_CMD_PACKET_H

#include <libmnl/libmnl.h>

#include "core/vif/sample.h"
#include "tools/lib/addr.h"

/* The start of a packet that was dropped. */
struct m46_sample {
	uint32_t reason; /* a newer module may give one that we do not know */
	uint32_t len;
	uint32_t head[M46_SAMPLE_OCTETS / 4];
};

/* What routing looks at. */
struct m46_flow {
	struct m46_addr src, dst;
	uint8_t proto, tos;
	bool has_ports;
	__be16 sport, dport;
};

/* NULL for a number that is no reason. */
const char *m46_reason_name(uint32_t reason);
const char *m46_reason_help(uint32_t reason);

/* @data is aligned to 4, and is not changed. It may be cut short anywhere, or be no IP at all. */
struct m46_flow m46_packet_flow(void *data, uint32_t len);
void m46_packet_put(struct nlmsghdr *nlh, void *data, uint32_t len);

/* Reads the module's M46_CMD_SAMPLE. False for any other message. */
bool m46_sample_read(const struct nlmsghdr *nlh, struct m46_sample *sample);
/* @arg is a struct m46_sample. */
void m46_sample_put(struct nlmsghdr *nlh, void *arg);

#endif /* M46_LIB_CMD_PACKET_H */
