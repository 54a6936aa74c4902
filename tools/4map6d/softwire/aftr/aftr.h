/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of the DS-Lite AFTR share. */
#ifndef M46_SOFTWIRE_AFTR_AFTR_H
#define M46_SOFTWIRE_AFTR_AFTR_H

#include "core/vif/subscriber.h"
#include "tools/4map6d/ctl/request.h"

/* All that is configured. Unused octets are zero. It is part of the state file's format. */
struct m46_aftr_setup {
	struct m46_aftr_config config; /* with a mask of 0, there is no AFTR */
	uint32_t max_connections;
	uint32_t idle_s;
	uint8_t lasting; /* a command made it, and not the file */
	uint8_t allowed_lasting[M46_AFTR_ALLOWED_MAX];
	uint8_t pad[3];
};

/* state.c: the file that outlives the daemon. The setup is all zeros if there was none. */
int m46_aftr_state_read(struct m46_req *req);
const struct m46_aftr_setup *m46_aftr_saved(void);
int m46_aftr_state_make(struct m46_req *req);
/* These need the file to have been read or made. */
void m46_aftr_save(const struct m46_aftr_setup *setup);
struct m46_subscriber *m46_aftr_slots(void);
void m46_aftr_state_remove(void);

/* tunnel.c: the tunnel end, in the TUN threads or the module. All three describe failures. */
int m46_tunnel_set(const struct m46_aftr_config *config, struct m46_req *req);
/* Ends it, and forgets the subscribers and their connections. */
int m46_tunnel_clear(struct m46_req *req);
int m46_tunnel_query(struct m46_subscriber_query *query, struct m46_req *req);
/* Shows the TUN threads the subscribers in the file. No packet may be using them. */
void m46_tunnel_resume(const struct m46_aftr_config *config);

/* nat.c. With @recount, the quota has changed. */
int m46_aftr_nat_install(const struct m46_aftr_setup *setup, bool recount, struct m46_req *req);
int m46_aftr_nat_remove(struct m46_req *req);
bool m46_aftr_nat_damaged(void);
void m46_aftr_nat_report(struct nlmsghdr *reply);
__be32 m46_aftr_public(const struct m46_aftr_config *config, uint32_t number);

/* service.c */
extern struct m46_aftr_setup m46_aftr_setup; /* in force, or while the file is read, to be */
/* After a failure the old setup is in force. */
int m46_aftr_change(const struct m46_aftr_setup *setup, struct m46_req *req);

/* command.c */
extern const struct m46_handler m46_aftr_handlers[];

#endif /* M46_SOFTWIRE_AFTR_AFTR_H */
