/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The cache's end of each connection. */
#ifndef M46_RPKI_ROUTER_H
#define M46_RPKI_ROUTER_H

#include "tools/4map6-rpki/serve/history.h"
#include "tools/lib/addr.h"

struct bufferevent;

/* What a listener gives its routers. It must outlive them. */
struct m46_offer {
	const struct m46_history *history;
	bool moas;
	uint8_t moa_type;
};

/* Takes @bev over, even if it must turn the router away. */
void m46_router_accept(struct bufferevent *bev, struct m46_addr addr,
		       const struct m46_offer *offer);
/* The serial has moved. */
void m46_routers_notify(void);
unsigned int m46_routers_count(void);
void m46_routers_close(void);

#endif /* M46_RPKI_ROUTER_H */
