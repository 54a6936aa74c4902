/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the daemon and the module both start from. A setting that is not here starts at zero. */
#ifndef M46_CORE_DEFAULTS_H
#define M46_CORE_DEFAULTS_H

#define M46_DEFAULT_PREFER M46_MODE_TRANSLATE
#define M46_DEFAULT_MIN_MTU 1280
#define M46_DEFAULT_ICMP_SOURCE 0xc0000008 /* 192.0.0.8, in host order: RFC 7600 */
#define M46_DEFAULT_ICMP_RATE 1000
#define M46_DEFAULT_MAX_RULES 16777216
#define M46_DEFAULT_MAX_BINDINGS 8000000
#define M46_DEFAULT_MAX_MROUTES 65536
#define M46_DEFAULT_MULTICAST_HOP_LIMIT 64
#define M46_SOFTWIRE_MTU_MIN 1240 /* what fills IPv6's least MTU */
#define M46_DEFAULT_TABLE_SIZE 1024

#endif /* M46_CORE_DEFAULTS_H */
