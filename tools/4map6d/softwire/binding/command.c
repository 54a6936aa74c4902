// SPDX-License-Identifier: GPL-2.0-or-later
/* The "binding" object. */
#include <stdio.h>

#include "tools/4map6d/softwire/binding/internal.h"

#define BINDINGS_PER_CALL 64 /* that a filtered dump looks at before it yields */

struct name {
	char s[80];
};

static struct name name_of(const struct m46_binding *binding)
{
	struct m46_text addr = m46_addr4_text(m46_htonl(binding->addr));
	struct name name;

	if (binding->psid_len)
		snprintf(name.s, sizeof(name.s), "binding %s psid %u", addr.s, binding->psid);
	else
		snprintf(name.s, sizeof(name.s), "binding %s", addr.s);
	return name;
}

static int refuse(struct m46_req *req, int err, const struct m46_binding *binding, const char *why)
{
	return m46_req_fail(req, err, "%s: %s", name_of(binding).s, why);
}

int m46_binding_no_room(struct m46_req *req, const struct m46_binding *binding, int err)
{
	return refuse(req, err == -ENOMEM ? err : -ENOSPC, binding, m46_binding_strerror(err));
}

static void copy_attr(void *to, size_t size, const struct nlattr *attr)
{
	if (attr && mnl_attr_get_payload_len(attr) == size)
		memcpy(to, mnl_attr_get_payload(attr), size);
}

struct m46_binding m46_binding_read(const struct nlattr *const *tb)
{
	struct m46_binding binding = {
		.addr = m46_ntohl(m46_nl_u32(tb[M46_BINDING_A_ADDRESS], 0)),
		.psid = m46_nl_u32(tb[M46_BINDING_A_PSID], 0),
		.psid_len = m46_nl_u32(tb[M46_BINDING_A_PSID_LEN], 0),
		.psid_offset = m46_nl_u32(tb[M46_BINDING_A_PSID_OFFSET], 0),
		.lifetime_s = m46_nl_u32(tb[M46_BINDING_A_LIFETIME], 0),
		.owner = m46_nl_u32(tb[M46_BINDING_A_OWNER], M46_OWNER_COMMAND),
	};

	copy_attr(&binding.b4, sizeof(binding.b4), tb[M46_BINDING_A_B4]);
	copy_attr(binding.br, sizeof(binding.br), tb[M46_BINDING_A_BR_ADDRESS]);
	if (binding.lifetime_s)
		binding.expires_s = m46_binding_deadline(
			m46_nl_u32(tb[M46_BINDING_A_EXPIRES_IN], binding.lifetime_s),
			m46_uptime_s());
	return binding;
}

void m46_binding_put_key(struct nlmsghdr *nlh, const struct m46_binding *binding)
{
	mnl_attr_put_u32(nlh, M46_BINDING_A_ADDRESS, m46_htonl(binding->addr));
	if (!binding->psid_len)
		return;
	mnl_attr_put_u32(nlh, M46_BINDING_A_PSID, binding->psid);
	mnl_attr_put_u32(nlh, M46_BINDING_A_PSID_LEN, binding->psid_len);
	mnl_attr_put_u32(nlh, M46_BINDING_A_PSID_OFFSET, binding->psid_offset);
}

void m46_binding_put(struct nlmsghdr *nlh, const struct m46_binding *binding)
{
	struct m46_prefix6 b4 = m46_binding_b4(binding);

	m46_binding_put_key(nlh, binding);
	mnl_attr_put(nlh, M46_BINDING_A_B4, sizeof(binding->b4), &binding->b4);
	mnl_attr_put(nlh, M46_BINDING_A_B4_ADDRESS, sizeof(b4.addr), b4.addr);
	if (m46_binding_has_br(binding))
		mnl_attr_put(nlh, M46_BINDING_A_BR_ADDRESS, sizeof(binding->br), binding->br);
	if (binding->lifetime_s) {
		mnl_attr_put_u32(nlh, M46_BINDING_A_LIFETIME, binding->lifetime_s);
		mnl_attr_put_u32(nlh, M46_BINDING_A_EXPIRES_IN,
				 m46_binding_left_s(binding, m46_uptime_s()));
	}
	mnl_attr_put_u32(nlh, M46_BINDING_A_OWNER, binding->owner);
}

static uint32_t count(void)
{
	return m46_binding_table ? m46_binding_table->bindings : 0;
}

static int find(const struct m46_binding *key, struct m46_binding *out)
{
	return count() ? m46_binding_find(M46_BINDINGS_OF(m46_binding_table), key, out) : -ENOENT;
}

static int refuse_division(struct m46_req *req, int err, const struct m46_binding *binding,
			   const struct m46_binding *other)
{
	if (!other->psid_len)
		return m46_req_fail(req, err, "%s: the whole address is bound to %s",
				    name_of(binding).s, m46_prefix6_text(&other->b4).s);
	return m46_req_fail(
		req, err, "%s: the address has bindings with psid-len %u psid-offset %u%s",
		name_of(binding).s, other->psid_len, other->psid_offset,
		err == -EEXIST ? ", and port sets of another shape could overlap them" : "");
}

static bool is_our_end(const __be32 *addr)
{
	const struct m46_view *view = m46_binding_table ? &m46_binding_table->view : NULL;
	const __be32 *br = m46_setting_addr6(M46_SET_BR_ADDRESS);

	if (br && !memcmp(br, addr, sizeof(__be32[4])))
		return true;
	return view && m46_mapping_at(view, m46_own_lookup(view, m46_u128_load(addr)))->kind ==
			       M46_KIND_TUNNEL_END;
}

/*
 * Refuses @addr as a br-address if it is some binding's B4. Only a new end costs a walk.
 * A reload has checked its file as a whole.
 */
static int check_end(struct m46_req *req, const __be32 *addr)
{
	struct m46_binding binding;
	__u64 place = 0;

	if (req->reloading || !count() || is_our_end(addr))
		return 0;
	while (m46_binding_next(M46_BINDINGS_OF(m46_binding_table), &place, &binding)) {
		struct m46_prefix6 b4 = m46_binding_b4(&binding);

		if (!memcmp(b4.addr, addr, sizeof(b4.addr)))
			return m46_req_fail(req, -EINVAL,
					    "br-address: it is the b4 of %s, and they must differ",
					    name_of(&binding).s);
	}
	return 0;
}

static const char *check_words(const struct m46_req *req, struct m46_binding *binding)
{
	const char *why;

	if (req->tb[M46_BINDING_A_BR_ADDRESS] && m46_addr6_is_illegal(m46_u128_load(binding->br)))
		return "br-address must be a unicast IPv6 address that routers forward";
	why = m46_binding_check(binding);
	if (!why && !req->reloading && is_our_end(m46_binding_b4(binding).addr))
		return "its b4 is a br-address of ours, and they must differ";
	return why;
}

static int add_new(struct m46_req *req, struct m46_binding *binding)
{
	int err;

	if (m46_live && count() >= m46_setting(M46_SET_MAX_BINDINGS))
		return m46_req_fail(req, -ENOSPC, "%s: the table is full: max-bindings is %u",
				    name_of(binding).s, m46_setting(M46_SET_MAX_BINDINGS));
	err = m46_bindings_stage() ?: m46_bindings_set(binding, NULL);
	if (err)
		return m46_binding_no_room(req, binding, err);
	m46_bindings_changed(binding, M46_EVENT_ADD, false);
	return 0;
}

static int add_again(struct m46_req *req, struct m46_binding *binding,
		     const struct m46_binding *old)
{
	bool same = m46_binding_same(binding, old);
	int err;

	if (!req->reloading && !req->tb[M46_BINDING_A_REPLACE] &&
	    !m46_binding_same_ends(binding, old))
		return m46_req_fail(
			req, -EEXIST,
			"%s: it overlaps the binding to %s; \"replace\" moves the ports",
			name_of(binding).s, m46_prefix6_text(&old->b4).s);
	if (same && !req->from_file && !req->reloading)
		binding->owner = old->owner;
	err = m46_bindings_set(binding, old);
	if (err)
		return m46_binding_no_room(req, binding, err);
	if (same)
		m46_module_binding(binding, true);
	else
		m46_bindings_changed(binding, M46_EVENT_CHANGE, false);
	return 0;
}

/* After a single command, packets flow by the time that it is answered. */
static void commit(const struct m46_req *req, uint32_t ends)
{
	if (!m46_bindings_live())
		return;
	if (m46_fib_table()->br_changes != ends)
		m46_sync_now(M46_SYNC_OWN_ROUTES);
	m46_dataplane_commit(!req->batched);
}

static int binding_add(struct m46_req *req)
{
	struct m46_binding binding = m46_binding_read(req->tb), old;
	const char *why = check_words(req, &binding);
	int err = why ? refuse(req, -EINVAL, &binding, why) : m46_dataplane_need(req);
	uint32_t ends = m46_fib_table()->br_changes;

	if (!err && m46_binding_has_br(&binding))
		err = check_end(req, binding.br);
	if (err)
		return err;
	binding.owner = req->from_file ? M46_OWNER_FILE : M46_OWNER_COMMAND;
	err = find(&binding, &old);
	if (err == -EEXIST)
		return refuse_division(req, err, &binding, &old);
	err = err ? add_new(req, &binding) : add_again(req, &binding, &old);
	if (!err)
		commit(req, ends);
	return err;
}

static int binding_del(struct m46_req *req)
{
	struct m46_binding key = m46_binding_read(req->tb), old;
	const char *why = m46_binding_check_ports(&key);
	uint32_t ends = m46_fib_table()->br_changes;
	int err;

	if (why)
		return refuse(req, -EINVAL, &key, why);
	err = find(&key, &old);
	if (err && req->reloading) /* it has expired meanwhile */
		return 0;
	if (err)
		return err == -EEXIST ? refuse_division(req, -ENOENT, &key, &old) :
					refuse(req, err, &key, "no such binding");
	m46_bindings_unset(&old);
	m46_bindings_changed(&old, M46_EVENT_DEL, false);
	commit(req, ends);
	return 0;
}

static int binding_get(struct m46_req *req)
{
	struct m46_binding key = m46_binding_read(req->tb), binding;
	uint32_t port = m46_req_u32(req, M46_BINDING_A_PORT, 0);
	int err = find(&key, &binding);

	if (err == -ENOENT)
		return refuse(req, err, &key, "the address has no binding");
	if (err && !req->tb[M46_BINDING_A_PORT])
		return refuse(req, -EINVAL, &key, "the address is shared: expected a port");
	if (!m46_binding_by_port(M46_BINDINGS_OF(m46_binding_table), key.addr, port, &binding))
		return m46_req_fail(req, -ENOENT, "%s: no binding has port %u", name_of(&key).s,
				    port);
	m46_binding_put(m46_req_reply(req), &binding);
	return 0;
}

static int binding_dump(struct m46_req *req)
{
	const struct m46_prefix4 *block = m46_req_data(req, M46_BINDING_A_BLOCK);
	struct m46_addr br = m46_req_addr(req, M46_BINDING_A_BR_ADDRESS);
	struct m46_binding_filter filter = { .b4 = m46_req_data(req, M46_BINDING_A_B4),
					     .psid = m46_req_data(req, M46_BINDING_A_PSID),
					     .br = m46_req_data(req, M46_BINDING_A_BR_ADDRESS) };
	__u64 *place = (__u64 *)&req->cursor[0];
	struct m46_binding binding;

	if (br.len == 4)
		return m46_req_fail(req, -EINVAL, "binding: br-address must be an IPv6 address");
	if (block)
		filter.block = *block;
	for (int i = 0; i < BINDINGS_PER_CALL; i++) {
		if (!count() || !m46_binding_next_in(M46_BINDINGS_OF(m46_binding_table),
						     filter.block, place, &binding))
			return 0;
		if (m46_binding_selected(&binding, &filter)) {
			m46_binding_put(m46_req_reply(req), &binding);
			break;
		}
	}
	return 1;
}

static bool binding_lasts(const struct nlattr *const *tb)
{
	return m46_nl_u32(tb[M46_BINDING_A_OWNER], M46_OWNER_FILE) == M46_OWNER_COMMAND;
}

static int check(struct m46_req *req)
{
	if (count() <= m46_setting(M46_SET_MAX_BINDINGS))
		return 0;
	return m46_req_fail(req, -ENOSPC, "%u bindings: the table is full: max-bindings is %u",
			    count(), m46_setting(M46_SET_MAX_BINDINGS));
}

static int setting_check(struct m46_req *req, enum m46_setting setting,
			 const union m46_setting_value *value)
{
	if (setting == M46_SET_BR_ADDRESS && !m46_setting_is_zero(value))
		return check_end(req, value->addr6);
	if (m46_live && setting == M46_SET_MAX_BINDINGS && value->number < count())
		return m46_req_fail(req, -EBUSY,
				    "max-bindings %u: the table holds %u bindings already",
				    value->number, count());
	return 0;
}

static const char *status(struct nlmsghdr *reply)
{
	const struct m46_bindings *bindings =
		m46_bindings_live() ? &m46_fib_view()->state->bindings : NULL;

	mnl_attr_put_u32(reply, M46_STATUS_A_BINDINGS, count());
	if (!bindings || !bindings->version)
		return NULL;
	mnl_attr_put_u64(reply, M46_STATUS_A_BINDINGS_VERSION, bindings->version);
	mnl_attr_put_u64(reply, M46_STATUS_A_BINDINGS_CHANGED, bindings->changed_s);
	mnl_attr_put_u64(reply, M46_STATUS_A_BINDINGS_EXPIRED, bindings->expired);
	return NULL;
}

static const char *claims(__be32 addr)
{
	if (!m46_address_is_bound(addr))
		return NULL;
	return "is bound, so no rule is used for it: see \"binding get\"";
}

static const struct m46_fib_client fib_client = {
	.install = m46_bindings_install,
	.adopt_module = m46_bindings_adopt_module,
	.adopt_maps = m46_bindings_adopt_maps,
	.start = m46_bindings_start,
	.sync_module = m46_bindings_sync_module,
	.claims = claims,
};

static const struct m46_handler handlers[] = {
	{ M46_CMD_BINDING_ADD, .run = binding_add, .replace = binding_add },
	{ M46_CMD_BINDING_DEL, .run = binding_del },
	{ M46_CMD_BINDING_GET, .run = binding_get, .dump = binding_dump, .lasting = binding_lasts },
	{ 0 },
};

const struct m46_part m46_binding_part = {
	.handlers = handlers,
	.fib = &fib_client,
	.check = check,
	.setting_check = setting_check,
	.status = status,
};
