/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The UPDATE message and its path attributes, as pure functions. */
#ifndef M46_BGP_WIRE_UPDATE_H
#define M46_BGP_WIRE_UPDATE_H

#include "tools/4map6d/bgp/wire/message.h"
#include "tools/lib/addr.h"

#define M46_BGP_F_OPTIONAL 0x80
#define M46_BGP_F_TRANSITIVE 0x40
#define M46_BGP_F_PARTIAL 0x20
#define M46_BGP_F_EXTENDED 0x10
#define M46_BGP_F_PASSED_ON (M46_BGP_F_OPTIONAL | M46_BGP_F_TRANSITIVE)

#define M46_BGP_ORIGIN_INCOMPLETE 2
#define M46_BGP_LOCAL_PREF 100
#define M46_BGP_NLRI_MAX 17 /* octets, of one that we send */

enum m46_bgp_attr_type {
	M46_BGP_A_ORIGIN = 1,
	M46_BGP_A_AS_PATH = 2,
	M46_BGP_A_NEXT_HOP = 3,
	M46_BGP_A_MED = 4,
	M46_BGP_A_LOCAL_PREF = 5,
	M46_BGP_A_ATOMIC_AGGREGATE = 6,
	M46_BGP_A_AGGREGATOR = 7,
	M46_BGP_A_COMMUNITIES = 8,
	M46_BGP_A_ORIGINATOR_ID = 9,
	M46_BGP_A_CLUSTER_LIST = 10,
	M46_BGP_A_MP_REACH = 14,
	M46_BGP_A_MP_UNREACH = 15,
	M46_BGP_A_EXTENDED_COMMUNITIES = 16,
	M46_BGP_A_AS4_PATH = 17,
	M46_BGP_A_AS4_AGGREGATOR = 18,
	M46_BGP_A_IPV6_COMMUNITIES = 25,
	M46_BGP_A_LARGE_COMMUNITIES = 32,
	M46_BGP_A_PREFIX_SID = 40,
};

/* How far the well-known communities of RFC 1997 let a path go. */
enum m46_bgp_spread {
	M46_BGP_ANYWHERE,
	M46_BGP_NO_EXPORT,
	M46_BGP_NO_ADVERTISE,
};

struct m46_bgp_attr {
	uint8_t flags, type;
	struct m46_cur value, whole; /* their @at is NULL if it is absent */
};

struct m46_bgp_nlri {
	uint8_t bits;
	uint8_t bytes[32]; /* enough for any @bits, and zero past them */
};

/* Their syntax has been checked. @family is NULL if they are absent, or not of this session. */
struct m46_bgp_nlris {
	const struct m46_bgp_family *family;
	struct m46_cur list;
	struct m46_addr next_hop; /* of an announcement; without the link-local one */
};

/* The attributes that mean the same in every family. */
struct m46_bgp_attrs {
	struct m46_cur as_path; /* with 4-octet numbers */
	struct m46_cur cluster_list;
	/* The transitive ones that are only passed on: encoded for a 4-octet peer, by type. */
	struct m46_cur others;
	uint32_t med;
	uint32_t local_pref;
	uint32_t originator_id; /* host order; 0: none */
	uint8_t origin;
	uint8_t spread; /* enum m46_bgp_spread, which follows from @others */
	bool shutdown;	/* so does this: it has GRACEFUL_SHUTDOWN */
	bool has_med;
};

/* It points into the message, and into itself. */
struct m46_bgp_update {
	struct m46_bgp_nlris reach, unreach;		 /* RFC 4760 */
	struct m46_bgp_nlris plain_reach, plain_unreach; /* the fields of RFC 4271 */
	struct m46_bgp_attrs attrs;
	struct m46_bgp_attr mapping, prefix_sid; /* the families read them */
	bool end_of_rib;			 /* of @unreach's family */
	bool malformed; /* what it announces is to be withdrawn, and the error says why */

	/* The parser's own. */
	const struct m46_bgp_dialect *dialect;
	bool seen[256];
	bool announces; /* in any family */
	struct m46_bgp_attr aggregator;
	struct m46_cur as4_path, as4_aggregator;
	uint8_t wide_path[2 * M46_BGP_MAX_SIZE];
	uint8_t others[M46_BGP_MAX_SIZE];
};

/* Returns -EBADMSG only for what ends the session (RFC 7606). */
int m46_bgp_update_parse(struct m46_cur body, const struct m46_bgp_dialect *dialect,
			 struct m46_bgp_update *update, struct m46_bgp_error *error);

/* False at the end of @list, or at an NLRI that is too long or cut short, which stays there. */
bool m46_bgp_nlri_next(struct m46_cur *list, struct m46_bgp_nlri *nlri);
bool m46_bgp_nlris_valid(struct m46_cur list, uint8_t max_bits);

/* An UPDATE in the making. With no attributes it withdraws, and with no NLRIs it is End-of-RIB. */
struct m46_bgp_draft {
	const struct m46_bgp_family *family;
	struct m46_addr next_hop; /* an IPv4 one must be in @attrs too, as NEXT_HOP */
	struct m46_cur attrs;	  /* encoded */
	struct m46_cur nlris;
};

/* How many octets of NLRIs fit in the message. */
size_t m46_bgp_update_room(const struct m46_bgp_draft *draft);
void m46_bgp_update_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
			const struct m46_bgp_draft *draft);

/* Reads the Path Attributes field into @update, with the result of m46_bgp_update_parse(). */
int m46_bgp_attrs_parse(struct m46_cur list, struct m46_bgp_update *update,
			struct m46_bgp_error *error);
/* Takes one attribute off @list. Returns -EBADMSG at its end, or if that one is cut short. */
int m46_bgp_attr_next(struct m46_cur *list, struct m46_bgp_attr *attr);
/* Writes all but the family's own attribute, and NEXT_HOP only if @next_hop is IPv4. */
void m46_bgp_attrs_put(struct m46_buf *out, const struct m46_bgp_dialect *dialect,
		       const struct m46_bgp_attrs *attrs, const struct m46_addr *next_hop);
void m46_bgp_attr_put(struct m46_buf *out, uint8_t flags, uint8_t type, const void *value,
		      size_t len);
void m46_bgp_attr_put_header(struct m46_buf *out, uint8_t flags, uint8_t type, size_t len);
/* The name of a standard attribute that we read, or NULL. */
const char *m46_bgp_attr_name(uint8_t type);

#endif /* M46_BGP_WIRE_UPDATE_H */
