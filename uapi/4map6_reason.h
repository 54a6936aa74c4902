/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/*
 * What can become of a packet. Each reason is a counter, and its place in the
 * list is ABI: append only. "pass" reasons belong to the fast path, which
 * leaves those packets to the kernel untouched.
 */
#ifndef _UAPI_4MAP6_REASON_H
#define _UAPI_4MAP6_REASON_H

/* clang-format off */
#define M46_REASONS(X) \
	X(TRANSLATED_4TO6, "translated-4to6", "Translated from IPv4 to IPv6") \
	X(TRANSLATED_6TO4, "translated-6to4", "Translated from IPv6 to IPv4") \
	X(ENCAPSULATED, "encapsulated", "Encapsulated in IPv6") \
	X(DECAPSULATED, "decapsulated", "Taken out of IPv6") \
	X(HAIRPINNED, "hairpinned", "Turned back to an explicit address mapping or a softwire") \
	X(ERROR_RELAYED, "error-relayed", "An error about an encapsulated packet, relayed") \
	X(ERROR_SENT, "error-sent", "An ICMP error generated here") \
	X(ERROR_LIMITED, "error-limited", "An ICMP error held back by icmp-rate") \
	X(SPLIT, "split", "Split into fragments") \
	X(REASSEMBLED, "reassembled", "An encapsulated packet put together from fragments") \
	X(PASS_NOT_OURS, "pass-not-ours", "Not for a remote block or one of our prefixes") \
	X(PASS_NATIVE, "pass-native", "The kernel routes it elsewhere, or would refuse it") \
	X(PASS_UNCOMMON, "pass-uncommon", "Needs work that only the VIF does") \
	X(PASS_TTL, "pass-ttl", "Its TTL or hop limit runs out here") \
	X(PASS_MTU, "pass-mtu", "Too big for the next link") \
	X(PASS_NO_ROUTE, "pass-no-route", "No plain route for the converted packet") \
	X(PASS_NEIGHBOUR, "pass-neighbour", "The next hop is not resolved yet") \
	X(PASS_DEVICE, "pass-device", "The outgoing device takes no frames from this hook") \
	X(PASS_OFFLOAD, "pass-offload", "An offload or buffer layout that this hook cannot keep") \
	X(DROP_MALFORMED, "drop-malformed", "A header is cut short or contradicts itself") \
	X(DROP_CHECKSUM, "drop-checksum", "Bad IPv4 header or ICMP error checksum") \
	X(DROP_NO_RULE, "drop-no-rule", "No remote rule covers the IPv4 destination") \
	X(DROP_NO_PREFIX, "drop-no-prefix", "We have no prefix or SID to send from") \
	X(DROP_NOT_OUR_PREFIX, "drop-not-our-prefix", "The IPv6 destination is in no prefix of ours") \
	X(DROP_NOT_LOCAL, "drop-not-local", "The IPv4 destination's rule is not a local one") \
	X(DROP_SOURCE_UNKNOWN, "drop-source-unknown", "The source is in no known mapping prefix") \
	X(DROP_SOURCE_STRICT, "drop-source-strict", "The source's rule names another prefix") \
	X(DROP_INNER_MISMATCH, "drop-inner-mismatch", "Inner and outer addresses differ") \
	X(DROP_MODE, "drop-mode", "The prefix or SID does not take this mode") \
	X(DROP_ILLEGAL_ADDRESS, "drop-illegal-address", "A zero, loopback or multicast address") \
	X(DROP_WELL_KNOWN_PREFIX, "drop-well-known-prefix", "A non-global address in 64:ff9b::/96") \
	X(DROP_TTL_EXPIRED, "drop-ttl-expired", "A TTL or hop limit of zero") \
	X(DROP_TOO_BIG, "drop-too-big", "Too big for the path, and may not be split") \
	X(DROP_PROTOCOL, "drop-protocol", "The protocol has another meaning in the other family") \
	X(DROP_ICMP_TYPE, "drop-icmp-type", "The ICMP type, code or pointer has no counterpart") \
	X(DROP_ICMP_QUOTE, "drop-icmp-quote", "The packet that an error quotes cannot be translated") \
	X(DROP_ICMP_FRAGMENT, "drop-icmp-fragment", "Fragmented ICMP cannot be translated") \
	X(DROP_UDP_ZERO_CHECKSUM, "drop-udp-zero-checksum", "UDP with no checksum") \
	X(DROP_SOURCE_ROUTE, "drop-source-route", "An unexpired IPv4 source route") \
	X(DROP_SEGMENTS_LEFT, "drop-segments-left", "A routing header with segments left") \
	X(DROP_EXTENSION_HEADER, "drop-extension-header", "Extension headers in a refused order or number") \
	X(DROP_ECN, "drop-ecn", "Congestion was marked on a packet that cannot carry it") \
	X(DROP_REASSEMBLY, "drop-reassembly", "Outer fragments that overlapped, expired or found no room") \
	X(DROP_OFFLOAD, "drop-offload", "A segmentation or checksum request that makes no sense") \
	X(DROP_NO_BUFFER, "drop-no-buffer", "No memory, or the kernel refused the converted packet") \
	X(DROP_VIF_QUEUE, "drop-vif-queue", "The VIF's queue was full, or had no reader") \
	X(LINK_CHATTER, "link-chatter", "Multicast that the kernel itself sent on the VIF") \
	X(ECHO_ANSWERED, "echo-answered", "A ping to a tunnel end of ours, answered") \
	X(DROP_SPOOFED_ADDRESS, "drop-spoofed-address", "The IPv4 source is not the sending CE's") \
	X(DROP_SPOOFED_PORT, "drop-spoofed-port", "The source port is not in the sending CE's set") \
	X(DROP_PORT_UNASSIGNED, "drop-port-unassigned", "The destination port is in no CE's set, or not in ours") \
	X(DROP_NO_BINDING, "drop-no-binding", "No binding has that address and port") \
	X(DROP_NO_PORT, "drop-no-port", "A shared address, in a packet with no port or identifier") \
	X(DROP_HAIRPIN_OFF, "drop-hairpin-off", "From one subscriber to another, while hairpin is off") \
	X(DROP_FRAGMENT, "drop-fragment", "A shared address's fragment whose first did not come in time") \
	X(DROP_FRAGMENT_LIMIT, "drop-fragment-limit", "A fragment that waited for its first, and gave way to newer ones") \
	X(DROP_FRAGMENT_CONFLICT, "drop-fragment-conflict", "A datagram's second first fragment, with another port") \
	X(DROP_FRAGMENT_TINY, "drop-fragment-tiny", "A fragment that splits or overwrites the transport header") \
	X(FRAGMENT_HELD, "fragment-held", "A fragment that came before its first; counted again as it ends") \
	X(DROP_MOVE_REFUSED, "drop-move-refused", "A B4 changed its address again too soon") \
	X(DROP_SUBSCRIBER_LIMIT, "drop-subscriber-limit", "No room for another subscriber") \
	X(DROP_ICMP_POLICY, "drop-icmp-policy", "ICMP for a bound address, while softwire-icmp is off") \
	X(DROP_NO_MROUTE, "drop-no-mroute", "No mroute has that source and group") \
	X(DROP_MULTICAST_PRUNED, "drop-multicast-pruned", "Its mroute sends on no tree") \
	X(DROP_MULTICAST_RPF, "drop-multicast-rpf", "It came on another tree than its mroute accepts") \
	X(DROP_MULTICAST_SCOPE, "drop-multicast-scope", "Crossing would take it out of its group's scope") \
	X(DROP_SOURCE_LOCAL, "drop-source-local", "From the core, with an IPv4 source of our own side") \
	X(DROP_REDIRECT, "drop-redirect", "Converted under XDP, and then refused by the outgoing link")

enum m46_reason {
	M46_OK, /* not a counter: the step found nothing wrong */
#define M46_REASON_ID(id, name, help) M46_##id,
	M46_REASONS(M46_REASON_ID)
#undef M46_REASON_ID
	__M46_REASON_COUNT,
};
/* clang-format on */

#endif /* _UAPI_4MAP6_REASON_H */
