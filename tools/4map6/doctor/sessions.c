// SPDX-License-Identifier: GPL-2.0-or-later
/* BGP peers and RPKI caches that do not answer. */
#include <errno.h>
#include <stdlib.h>

#include "tools/4map6/doctor/doctor.h"
#include "tools/lib/cmd/value.h"
#include "uapi/4map6_bgp.h"
#include "uapi/4map6_rpki.h"

static const char *text_of(const struct m46_object *object, const struct nlattr *attr,
			   struct m46_text *buf)
{
	if (!attr)
		return "none";
	return m46_value_text(m46_field_find(object->fields, mnl_attr_get_type(attr)),
			      mnl_attr_get_payload(attr), mnl_attr_get_payload_len(attr), buf);
}

static int take_peer(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	const struct m46_object *peer = &m46_peer_object;
	struct m46_text texts[3];
	const char *address = text_of(peer, tb[M46_PEER_A_ADDRESS], &texts[0]);

	if (m46_nl_u32(tb[M46_PEER_A_STATE], M46_PEER_IDLE) == M46_PEER_ESTABLISHED ||
	    tb[M46_PEER_A_DISABLED])
		return 0;
	m46_found(&doctor->findings, M46_CHECK_PEER_DOWN, M46_PROBLEM, address,
		  "the session is in state %s%s; last error: %s",
		  text_of(peer, tb[M46_PEER_A_STATE], &texts[1]),
		  tb[M46_PEER_A_PASSIVE] ? ", and waits for the peer to connect" : "",
		  text_of(peer, tb[M46_PEER_A_LAST_ERROR], &texts[2]));
	m46_mend(&doctor->findings, "4map6 peer reset %s", address);
	return 0;
}

/* Adding a cache again cuts short its wait, which may be ten minutes. */
static int mend_cache(struct m46_doctor *doctor, const struct nlattr *const *tb,
		      const char *address)
{
	uint64_t words = m46_verb_find(&m46_cache_object, "add")->optional;
	char *rest = NULL;
	struct m46_text buf;
	size_t len;
	FILE *out = open_memstream(&rest, &len);

	for (const struct m46_field *field = m46_cache_object.fields; out && field->name; field++)
		if (words & M46_BIT(field->attr) && tb[field->attr])
			fprintf(out, " %s %s", field->name,
				m46_shell_quote(text_of(&m46_cache_object, tb[field->attr], &buf))
					.s);
	if (!out || fclose(out) || !rest) {
		free(rest);
		return m46_error_set(doctor->error, -ENOMEM, "out of memory");
	}
	m46_mend(&doctor->findings, "4map6 cache del %s port %u && 4map6 cache add %s%s", address,
		 m46_nl_u32(tb[M46_CACHE_A_PORT], 0), address, rest);
	free(rest);
	return 0;
}

static int take_cache(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	const struct m46_object *cache = &m46_cache_object;
	uint32_t state = m46_nl_u32(tb[M46_CACHE_A_STATE], M46_CACHE_IDLE);
	const struct nlattr *expires = tb[M46_CACHE_A_EXPIRES_IN];
	struct m46_text texts[2];
	const char *address = text_of(cache, tb[M46_CACHE_A_ADDRESS], &texts[0]);
	char data[64] = "we have no data from it";

	if (state == M46_CACHE_ESTABLISHED)
		return 0;
	if (expires)
		snprintf(data, sizeof(data), "its data expires in %u s", mnl_attr_get_u32(expires));
	m46_found(&doctor->findings, M46_CHECK_CACHE_SILENT,
		  doctor->status[M46_STATUS_A_CACHES_UP] ? M46_WARNING : M46_PROBLEM, address,
		  "port %u %s, and %s; last error: %s", m46_nl_u32(tb[M46_CACHE_A_PORT], 0),
		  state == M46_CACHE_SYNCING ? "takes the connection but has not answered" :
					       "is not connected",
		  data, text_of(cache, tb[M46_CACHE_A_LAST_ERROR], &texts[1]));
	if (!expires)
		return mend_cache(doctor, tb, address);
	/* To delete the cache would drop its data, and let in the rules that it keeps out. */
	m46_mend(&doctor->findings, "ping -c 1 %s", address);
	return 0;
}

static void check_moas(struct m46_doctor *doctor)
{
	uint32_t mov = doctor->settings[M46_SET_MOV], *status = doctor->status;
	bool needed = mov == M46_MOV_VALID_ONLY;

	if (status[M46_STATUS_A_MOAS] || mov == M46_MOV_OFF)
		return;
	if (status[M46_STATUS_A_CACHES_UP]) {
		m46_found(
			&doctor->findings, M46_CHECK_NO_MOAS, needed ? M46_PROBLEM : M46_WARNING,
			"cache",
			"none sends MOAs, so every learnt rule is %s. A cache must listen for them, "
			"with the same PDU type; run this there",
			needed ? "rejected" : "taken on trust");
		m46_mend(&doctor->findings,
			 "4map6-rpki serve --json FILE --listen-moa ADDRESS:PORT");
	} else if (needed && !status[M46_STATUS_A_CACHES]) {
		m46_found(&doctor->findings, M46_CHECK_NO_MOAS, M46_PROBLEM, "cache",
			  "there is none, so \"mov valid-only\" rejects every learnt rule");
		m46_mend(&doctor->findings, "4map6 cache add ADDRESS");
	}
}

static int check_listener(struct m46_doctor *doctor)
{
	uint32_t port = doctor->status[M46_STATUS_A_BGP_NOT_LISTENING];

	if (!port)
		return 0;
	m46_found(&doctor->findings, M46_CHECK_BGP_PORT, M46_WARNING, "4map6d",
		  "it cannot listen on TCP port %u, so peers cannot connect to it; if another "
		  "program needs the port, use \"set bgp-port\"",
		  port);
	m46_mend(&doctor->findings, "ss -ltnp sport = %u", port);
	return 0;
}

int m46_doctor_sessions(struct m46_doctor *doctor)
{
	int err = check_listener(doctor)					     ?:
			  m46_doctor_list(doctor, &m46_peer_object, take_peer, NULL) ?:
			  m46_doctor_list(doctor, &m46_cache_object, take_cache, NULL);

	if (!err)
		check_moas(doctor);
	return err;
}
