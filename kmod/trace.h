/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The tracepoint m46:m46_drop, which names the counter of each packet that is dropped. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM m46

#if !defined(M46_KMOD_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define M46_KMOD_TRACE_H

#include <linux/netdevice.h>
#include <linux/tracepoint.h>

#include "uapi/4map6_reason.h"

#undef M46_TRACE_ENUM
#undef M46_TRACE_NAME
#define M46_TRACE_ENUM(id, name, help) TRACE_DEFINE_ENUM(M46_##id);
#define M46_TRACE_NAME(id, name, help) { M46_##id, name },

/* clang-format off */
M46_REASONS(M46_TRACE_ENUM)

TRACE_EVENT(m46_drop,
	TP_PROTO(const struct sk_buff *skb, enum m46_reason reason),
	TP_ARGS(skb, reason),
	TP_STRUCT__entry(
		__field(const void *, skbaddr)
		__field(int, ifindex)
		__field(unsigned int, len)
		__field(unsigned int, reason)
		__array(u8, header, 40)
	),
	TP_fast_assign(
		__entry->skbaddr = skb;
		__entry->ifindex = skb->dev->ifindex;
		__entry->len = skb->len;
		__entry->reason = reason;
		memset(__entry->header, 0, sizeof(__entry->header));
		skb_copy_bits(skb, 0, __entry->header, min_t(u32, skb->len, sizeof(__entry->header)));
	),
	TP_printk("ifindex=%d len=%u reason=%s header=%s", __entry->ifindex, __entry->len,
		  __print_symbolic(__entry->reason, M46_REASONS(M46_TRACE_NAME) { M46_OK, "none" }),
		  __print_hex_str(__entry->header, sizeof(__entry->header)))
);

#endif /* M46_KMOD_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH kmod
#define TRACE_INCLUDE_FILE trace
/* clang-format on */
#include <trace/define_trace.h>
