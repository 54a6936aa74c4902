// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A path is either passed on among families of its own kind, by the rules of RFC 4271
 * section 9.2 and RFC 4456, or it crosses between the IPv4 side and the core. It then
 * starts afresh here, and only if it is the one that we forward by.
 */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/work.h"
#include "tools/4map6d/bgp/advert.h"
#include "tools/4map6d/bgp/attrset.h"
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/fib/prefix.h"
#include "tools/4map6d/policy/list.h"

enum role {
	NONE,
	PASSED,
	ORIGINATED, /* a local rule, into the core */
	RESTORED,   /* a remote rule, to the IPv4 side */
};

/* An announcement before it is encoded. */
struct sketch {
	struct m46_bgp_route route;
	struct m46_cur path_tail; /* follows the AS path of @route */
	bool reflected;
	uint8_t cluster_list[M46_BGP_MAX_SIZE];
};

/* An IPv4 path that has been through the AS of a remote egress began as that one's rule. */
static bool came_from_core(const struct m46_block *block, const struct m46_path *own)
{
	const struct m46_attrset *set = m46_attrset_of(own), *remote;

	m46_path_for_each(path, block) {
		remote = set && path > own ? m46_attrset_of(path) : NULL;
		if (remote && path->usable && path->egress->target.kind == M46_KIND_PREFIX &&
		    m46_as_path_contains(m46_attrset_as_path(set),
					 m46_as_path_last(m46_attrset_as_path(remote))))
			return true;
	}
	return false;
}

static enum role role_of(const struct m46_audience *audience, const struct m46_block *block,
			 const struct m46_path *path)
{
	const struct m46_target *target = &path->egress->target;
	enum m46_kind kind = audience->family->kind;
	bool in_use = path == m46_block_paths(block) && path->usable;

	if (m46_path_source(path)->origin == M46_ORIGIN_ADOPTED || path->rejected)
		return NONE;
	if (target->kind == kind && m46_path_source(path)->origin == M46_ORIGIN_BGP)
		return kind != M46_KIND_LOCAL || in_use ? PASSED : NONE;
	if (!in_use || m46_kind_is_softwire(target->kind))
		return NONE;
	if (kind == M46_KIND_LOCAL)
		return !target->local && m46_dataplane_running() ? RESTORED : NONE;
	if (target->kind == M46_KIND_LOCAL && m46_own_first(kind) && !came_from_core(block, path))
		return ORIGINATED;
	return NONE;
}

/* What precedes the block in the NLRI of a path that has a role. */
static const struct m46_prefix6 *via_of(const struct m46_audience *audience,
					const struct m46_path *path)
{
	static const struct m46_prefix6 none;

	if (audience->family->kind != M46_KIND_PREFIX)
		return &none;
	if (path->egress->target.kind == M46_KIND_LOCAL)
		return &m46_own_first(M46_KIND_PREFIX)->target.prefix;
	return &path->egress->target.prefix;
}

static bool same_nlri(const struct m46_audience *audience, const struct m46_block *block,
		      const struct m46_path *a, const struct m46_path *b)
{
	const struct m46_target *target = &b->egress->target;

	/* Most of a block's other paths are told apart by this alone. */
	if (target->kind == M46_KIND_PREFIX && audience->family->kind == M46_KIND_PREFIX)
		return m46_prefix6_equal(via_of(audience, a), &target->prefix) &&
		       role_of(audience, block, b);
	return role_of(audience, block, b) &&
	       m46_prefix6_equal(via_of(audience, a), via_of(audience, b));
}

/* RFC 4271 section 9.1.2.2 (c). The RIB's order allows for MED only in its first place. */
static bool loses_on_med(const struct m46_audience *audience, const struct m46_block *block,
			 const struct m46_path *path)
{
	if (path == m46_block_paths(block) || !path->metrics->med)
		return false;
	m46_path_for_each(other, block)
		if (same_nlri(audience, block, path, other) && m46_path_wins_on_med(other, path))
			return true;
	return false;
}

static bool best_of_nlri(const struct m46_audience *audience, const struct m46_block *block,
			 const struct m46_path *path)
{
	for (const struct m46_path *other = m46_block_paths(block); other != path; other++)
		if (same_nlri(audience, block, path, other) &&
		    !loses_on_med(audience, block, other))
			return false;
	return !loses_on_med(audience, block, path);
}

static bool may_go(const struct m46_audience *audience, const struct m46_path *path, enum role role)
{
	const struct m46_attrset *set = m46_attrset_of(path);
	bool internal = audience->dialect.internal;

	if (!role || !set)
		return role;
	if (set->spread > (internal ? M46_BGP_NO_EXPORT : M46_BGP_ANYWHERE))
		return false;
	return role != PASSED || !internal || !m46_path_source(path)->internal ||
	       set->from_client || audience->reflector_client;
}

static void originate(const struct m46_bgp_family *family, struct m46_bgp_route *route)
{
	const struct m46_own *own = m46_own_first(family->kind);
	struct m46_bgp_carriage *carriage = &route->carriage;
	uint8_t flag = own->target.prefix.len - 1;

	carriage->target = own->target;
	carriage->locator_len = own->locator_len;
	if (family->kind == M46_KIND_SID) {
		/* This family has nowhere else for an IPv4 path, so that stays in AS_PATH. */
		if (m46_setting(M46_SET_PREFER) == M46_MODE_ENCAP)
			carriage->target.prefix.addr[flag / 32] |= htonl(1U << (31 - flag % 32));
	} else if (route->family == M46_FAMILY_IPV4) {
		carriage->relayed = true;
		carriage->relayed_origin = route->attrs.origin;
		carriage->relayed_path = route->attrs.as_path;
		route->attrs.origin = 0;
		route->attrs.as_path.left = 0;
	}
}

static void restore(struct sketch *sketch)
{
	const struct m46_bgp_carriage *carriage = &sketch->route.carriage;

	if (!carriage->relayed)
		return;
	sketch->route.attrs.origin = carriage->relayed_origin;
	sketch->path_tail = carriage->relayed_path;
}

/* RFC 4456 sections 8 and 10. */
static void reflect(struct sketch *sketch, const struct m46_path *path)
{
	struct m46_buf list = { .data = sketch->cluster_list,
				.size = sizeof(sketch->cluster_list) };
	struct m46_bgp_attrs *attrs = &sketch->route.attrs;

	if (!attrs->originator_id)
		attrs->originator_id = m46_path_source(path)->router_id;
	m46_buf_u32(&list, m46_bgp_cluster_id());
	m46_buf_put(&list, attrs->cluster_list.at, attrs->cluster_list.left);
	attrs->cluster_list = (struct m46_cur){ list.data, list.len };
}

static bool takes_next_hop(const struct m46_audience *audience, const struct m46_addr *next_hop)
{
	return next_hop->len == 4 || audience->family->afi == M46_AFI_IPV6 ||
	       audience->dialect.extended_next_hop;
}

static void draw(const struct m46_audience *audience, const struct m46_path *path, enum role role,
		 struct sketch *sketch)
{
	const struct m46_attrset *set = m46_attrset_of(path);
	bool internal = audience->dialect.internal;
	struct m46_bgp_route *route = &sketch->route;

	*route = set ? m46_attrset_route(set) : (struct m46_bgp_route){};
	route->attrs.has_med &= role == PASSED && internal;
	route->carriage.target = path->egress->target;
	route->carriage.locator_len = path->egress->locator_len;
	if (m46_path_source(path)->origin == M46_ORIGIN_KERNEL)
		route->attrs.origin = M46_BGP_ORIGIN_INCOMPLETE;
	sketch->path_tail = (struct m46_cur){};
	sketch->reflected = role == PASSED && internal && m46_path_source(path)->internal;

	if (role == ORIGINATED)
		originate(audience->family, route);
	else if (role == RESTORED)
		restore(sketch);
	if (sketch->reflected) {
		reflect(sketch, path);
	} else {
		route->attrs.originator_id = 0;
		route->attrs.cluster_list.left = 0;
	}
	if (!sketch->reflected || !takes_next_hop(audience, &route->next_hop))
		route->next_hop = (struct m46_addr){};
}

/* Returns NULL, or why it cannot be sent. */
static const char *encode(const struct m46_audience *audience, const struct sketch *sketch,
			  struct m46_advert *advert)
{
	static uint8_t attrs_room[M46_BGP_MAX_SIZE / 64 * 63], path_room[2 * M46_BGP_MAX_SIZE];
	struct m46_buf out = { .data = attrs_room, .size = sizeof(attrs_room) };
	struct m46_buf path = { .data = path_room, .size = sizeof(path_room) };
	const struct m46_bgp_dialect *dialect = &audience->dialect;
	struct m46_bgp_draft draft = { audience->family, sketch->route.next_hop, {}, {} };
	struct m46_bgp_attrs attrs = sketch->route.attrs;
	const char *why = NULL;

	if (!draft.next_hop.len)
		draft.next_hop.len = audience->next_hop_len;
	m46_as_path_join(&path, dialect->internal ? 0 : m46_setting(M46_SET_ASN), attrs.as_path,
			 sketch->path_tail);
	if (path.overflow)
		return "its AS path is too long for an UPDATE";
	attrs.as_path = (struct m46_cur){ path.data, path.len };
	m46_bgp_attrs_put(&out, dialect, &attrs, &draft.next_hop);
	if (draft.family->put_attrs)
		why = draft.family->put_attrs(&out, dialect, &sketch->route.carriage,
					      sketch->reflected);
	draft.attrs = (struct m46_cur){ out.data, out.len };
	if (out.overflow || m46_bgp_update_room(&draft) < M46_BGP_NLRI_MAX)
		return "its attributes are too long for an UPDATE";
	advert->next_hop = sketch->route.next_hop;
	advert->attrs = draft.attrs;
	return why;
}

bool m46_advert_permitted(const struct m46_audience *audience, const struct m46_block *block)
{
	return !audience->export_list[0] ||
	       m46_prefix_list_match(audience->export_list, m46_block_prefix(block), NULL);
}

bool m46_advert_choose(const struct m46_audience *audience, const struct m46_block *block,
		       const struct m46_path *path, struct m46_choice *choice)
{
	enum role role = role_of(audience, block, path);

	if (!role || !best_of_nlri(audience, block, path) || !may_go(audience, path, role))
		return false;
	*choice =
		(struct m46_choice){ path->metrics, path->egress,
				     path->metrics ? path->metrics->local_pref : M46_BGP_LOCAL_PREF,
				     path->source_id, role };
	if (audience->export_list[0])
		m46_prefix_list_match(audience->export_list, m46_block_prefix(block),
				      &choice->local_pref);
	return true;
}

const char *m46_advert_make(const struct m46_audience *audience, const struct m46_path *path,
			    const struct m46_choice *choice, struct m46_advert *advert)
{
	struct sketch sketch;

	m46_work.routes_encoded++;
	draw(audience, path, choice->role, &sketch);
	sketch.route.attrs.local_pref = choice->local_pref;
	advert->via = *via_of(audience, path);
	return encode(audience, &sketch, advert);
}
