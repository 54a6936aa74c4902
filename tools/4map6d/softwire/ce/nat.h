/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the kernel does for a CE: its NAT, its MSS clamp, and an address for its own programs. */
#ifndef M46_SOFTWIRE_CE_NAT_H
#define M46_SOFTWIRE_CE_NAT_H

#include "core/table/share.h"
#include "tools/4map6d/ctl/request.h"

struct m46_nat {
	struct m46_lease lease; /* of length 0 for a B4 */
	uint32_t mss;		/* 0: there is no CE */
	bool on;		/* we write the NAT, and not the user */
};

/* What an earlier daemon left in force. */
void m46_nat_adopt(const struct m46_nat *nat);
/* Writes the table, unless it is so already. A failure changes nothing. */
int m46_nat_set(const struct m46_nat *nat, struct m46_req *req);
/* Deletes the connections that the changes so far have made useless. */
int m46_nat_sweep(struct m46_req *req);
bool m46_nat_damaged(void);
void m46_nat_stop(void);
int m46_nat_unsolicited(uint64_t *packets);

/* address.c: makes @addr the VIF's one address of ours; 0 removes it. */
int m46_vif_address_set(__be32 addr, struct m46_req *req);

#endif /* M46_SOFTWIRE_CE_NAT_H */
