/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The NAS's configuration. It is read once, and does not change. */
#ifndef M46_NAS_CONFIG_H
#define M46_NAS_CONFIG_H

#include <net/if.h>

#include "tools/4map6-nas/radius/multicast.h"
#include "tools/4map6-nas/udp.h"
#include "tools/lib/dhcp6/message.h"

#define M46_NAS_SERVERS_MAX 32
#define M46_NAS_INTERFACES_MAX 256
#define M46_NAS_RELAYS_MAX 1024
#define M46_NAS_SECRET_MAX 256
#define M46_NAS_REFRESH_MIN_S 600 /* IRT_MINIMUM of RFC 8415 */

/* The options of relays that can name a user, besides the interface ID. */
#define M46_NAS_O_REMOTE_ID 37
#define M46_NAS_O_SUBSCRIBER_ID 38
#define M46_NAS_O_LINK_LAYER 79

enum m46_nas_service {
	M46_NAS_ACCESS,
	M46_NAS_ACCOUNTING,
	M46_NAS_SERVICES
};

struct m46_nas_server {
	struct in6_addr addr, source;
	uint16_t ports[M46_NAS_SERVICES]; /* 0 if it does not offer the service */
	char secret[M46_NAS_SECRET_MAX + 1];
};

struct m46_nas_config {
	unsigned int server_count, interface_count, relay_count;
	struct m46_nas_server servers[M46_NAS_SERVERS_MAX];
	char interfaces[M46_NAS_INTERFACES_MAX][IF_NAMESIZE];
	struct m46_prefix6 relays[M46_NAS_RELAYS_MAX];

	char identifier[M46_RADIUS_VALUE_MAX + 1];
	char password[M46_RADIUS_PASSWORD_MAX + 1];
	uint16_t user_option; /* 0 for the DUID */
	struct m46_prefix64 defaults;
	bool hint, accounting, coa_needs_timestamp;
	struct in6_addr coa_addr;
	uint32_t coa_port; /* 0 for no CoA */
	uint32_t draft_type, timeout_ms, tries, sessions_max, lifetime_s, refresh_s;
};

extern struct m46_nas_config m46_nas_config;

/* Prints every error. */
int m46_nas_config_load(const char *path);

#endif /* M46_NAS_CONFIG_H */
