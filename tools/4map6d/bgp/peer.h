/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Peers and their sessions: what the files of the speaker share. */
#ifndef M46_BGP_PEER_H
#define M46_BGP_PEER_H

#include "core/pmap.h"
#include "tools/4map6d/bgp/stream.h"
#include "tools/4map6d/bgp/wire/family.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/lib/log.h"
#include "uapi/4map6_diag.h"

struct nlmsghdr;

struct m46_peer {
	struct m46_addr addr;
	struct m46_addr local; /* of length 0 if any will do */
	uint32_t asn;
	uint32_t families;
	uint16_t port;
	uint16_t hold_s;
	bool passive;
	bool reflector_client;
	bool graceful_restart;
	bool has_local_pref;
	uint32_t local_pref;
	uint32_t max_prefixes;			 /* 0: no limit */
	uint8_t ttl_hops;			 /* 0: no GTSM */
	char import_list[M46_PEER_LIST_MAX + 1]; /* these three may be empty */
	char export_list[M46_PEER_LIST_MAX + 1];
	char password[M46_PEER_PASSWORD_MAX + 1];
	struct m46_source sources[__M46_FAMILY_COUNT];
	uint64_t serial;   /* rises along the list */
	uint32_t identity; /* shared with a deleted peer of its address whose paths are still going
			    */

	/* A session starts as one of @opening, by who connected, and moves to @up. */
	struct m46_session *opening[2];
	struct m46_session *up;
	struct event *retry;
	uint32_t retry_ms;
	struct event *stale_timer;
	uint64_t idle_until_ms; /* after too many prefixes */
	bool disabled;
	bool keyed;	 /* the listener has its password */
	uint8_t reviews; /* of its paths by a changed import list: see ribin.c */
	bool synced;	 /* it has sent End-of-RIB, in this session or an earlier one */

	struct {
		uint64_t messages_in, messages_out;
		uint64_t updates_in, updates_out;
		uint64_t malformed, looped;
		uint32_t sessions;
	} count;
	char last_error[M46_PEER_ERROR_MAX + 1];
	bool error_kept; /* it tells why a session ended, which failures to connect must not hide */
	struct m46_log_limit session_log, update_log;
	TAILQ_ENTRY(m46_peer) link;
};

/* One connection, and the state machine on it. */
struct m46_session {
	struct m46_peer *peer;
	enum m46_peer_state state;
	bool inbound;
	struct m46_bgp_dialect dialect;
	uint32_t router_id; /* the peer's, in host order */
	uint16_t hold_s;
	uint64_t since_ms;
	struct m46_bgp_restart restart; /* the peer's offer, if we made one too */
	bool route_refresh;
	uint32_t refresh_due; /* the families that we have yet to ask for again */
	struct event *readable, *writable, *hold, *keepalive;
	struct m46_job input, output;

	uint32_t cuts;	 /* bit N: the peer has used a mapping prefix of N octets */
	uint32_t synced; /* the families whose End-of-RIB has come */
	struct m46_addr local;
	struct m46_denied *denied; /* the paths that the import list denies, or NULL */
	struct m46_export *export;
	struct m46_stream stream;
};

/* peer.c */
TAILQ_HEAD(m46_peer_list, m46_peer);
extern struct m46_peer_list m46_peers;

struct m46_peer *m46_peer_find(const struct m46_addr *addr);
int m46_peer_start(struct m46_peer *peer);
/* Resets it, and frees it. */
void m46_peer_remove(struct m46_peer *peer, const char *message);
void m46_peer_freeze(struct m46_peer *peer);
void m46_peer_unreachable(struct m46_peer *peer, const char *why);
/* Ends its sessions with a Cease, which carries @message if there is one, and drops its paths. */
void m46_peer_reset(struct m46_peer *peer, uint16_t code, const char *message);
void m46_peer_disable(struct m46_peer *peer, const char *message);
void m46_peer_enable(struct m46_peer *peer);
/* After an UPDATE. Past max-prefixes it fails, and the peer is idle for a while. */
int m46_peer_check_limit(struct m46_peer *peer, struct m46_bgp_error *error);

static inline struct m46_source *m46_peer_source(struct m46_peer *peer, enum m46_family id)
{
	return &peer->sources[id];
}

/* Of a source whose origin is BGP, and which has a path with @metrics. */
static inline struct m46_peer *m46_peer_of(struct m46_source *source,
					   const struct m46_metrics *metrics)
{
	return m46_container_of(source - metrics->family, struct m46_peer, sources[0]);
}

/* Connects again after a while, if it is our turn to. */
void m46_peer_retry(struct m46_peer *peer);
enum m46_peer_state m46_peer_state(const struct m46_peer *peer);
/* Tells the RIB, the first time that no peer owes an End-of-RIB. */
void m46_peers_check_synced(void);

/* listen.c. Starting twice does no harm, and after a failure it tries again by itself. */
int m46_bgp_listen(void);
void m46_bgp_unlisten(void);
bool m46_bgp_listen_fails(void);
/* Give the listener, if there is one, the peer's password, and take it back. */
int m46_bgp_listen_key(struct m46_peer *peer);
void m46_bgp_listen_unkey(struct m46_peer *peer);

/* restart.c */
int m46_restart_begin(void);
struct m46_bgp_restart m46_restart_offer(const struct m46_peer *peer);
/* The session is woken when either changes. */
bool m46_restart_holds_updates(const struct m46_session *session);
bool m46_restart_holds_end_of_rib(const struct m46_session *session);

/* retain.c */
int m46_retain_init(struct m46_peer *peer);
/* The peer has no session: its paths of @families are stale for @time_s, and the others go. */
void m46_retain(struct m46_peer *peer, uint32_t families, uint16_t time_s);
/* It has one again. */
void m46_retain_resumed(struct m46_session *session);

/* show.c. @secrets are for root. */
void m46_peer_put(struct nlmsghdr *reply, struct m46_peer *peer, bool secrets);
void m46_peer_announce(struct m46_peer *peer, enum m46_event event);

/* negotiate.c */
void m46_session_put_open(struct m46_session *session);
/* Checks the peer's OPEN, and settles what both ends have offered. */
int m46_session_take_open(struct m46_session *session, struct m46_cur body,
			  struct m46_bgp_error *error);

/* session.c. A new session owns @fd, which is connected if it is @inbound. */
void m46_session_start(struct m46_peer *peer, int fd, bool inbound);
/* The one way out: sends @error if it has a code, drops the session's paths, and frees it. */
void m46_session_end(struct m46_session *session, const struct m46_bgp_error *error);
/* Stops its events for good. It leaves the RIB alone from then on, even as it ends. */
void m46_session_freeze(struct m46_session *session);
/* There may be something new to send. */
void m46_session_wake(struct m46_session *session);
/* Asks for all the peer's paths again. -EOPNOTSUPP if it does not offer that. */
int m46_session_refresh(struct m46_session *session);

/* import.c */
int m46_import_update(struct m46_session *session, struct m46_cur body,
		      struct m46_bgp_error *error);
/* Describes a failure of m46_rib_update(), and returns -EBADMSG. */
int m46_import_no_room(int err, struct m46_bgp_error *error);
uint32_t m46_bgp_cluster_id(void); /* host order */

/* ribin.c */
void m46_ribin_subscribe(void);
/* Frees the denied paths of a session that ends. */
void m46_ribin_clear(struct m46_session *session);

/* group.c */
void m46_groups_subscribe(void);
/* What we announce our own rules with may have changed. */
void m46_groups_review(void);

/* export.c */
struct m46_export *m46_export_new(struct m46_session *session);
void m46_export_free(struct m46_export *export);
/* Adds at most one UPDATE of each family to the session's output. Returns 1 if there may be more,
 * 0, or -ENOMEM. */
int m46_export_step(struct m46_export *export);
/* Sends all of @families again. */
void m46_export_refresh(struct m46_export *export, uint32_t families);
uint32_t m46_export_count(const struct m46_export *export, uint32_t families);

#endif /* M46_BGP_PEER_H */
