// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A binding-entry, to and from a binding. An entry can spell one binding in several ways. So that
 * it comes back as it was written, the store has the table's first entry, whose spelling serves
 * for the rest, and those that are spelt otherwise.
 */
#include <errno.h>
#include <string.h>

#include "tools/lib/yang/br.h"
#include "uapi/4map6_binding.h"

#define MODEL_PSID_LEN_MAX 15

/* Whether these leaves are written where they could be left out. */
struct spelling {
	bool offset, br;
};

struct reading {
	const struct m46_br_facts *facts;
	const struct lyd_node *kept; /* the first entry in the store */
	bool long_keys;		     /* some there are addresses with "/128" */
	struct lyd_node *table;
	unsigned long omitted;
	struct m46_text first_omitted;
};

static struct spelling spelling_of(const struct lyd_node *entry)
{
	const struct lyd_node *offset = m46_yang_child(entry, "port-set/psid-offset");

	if (!entry)
		return (struct spelling){ true, true };
	return (struct spelling){ offset && !(offset->flags & LYD_DEFAULT),
				  m46_yang_child(entry, "br-ipv6-addr") };
}

static const struct lyd_node *find(const struct lyd_node *first, const char *key)
{
	char predicate[96];
	struct lyd_node *found;

	snprintf(predicate, sizeof(predicate), "[binding-ipv6info='%s']", key);
	return first && !lyd_find_sibling_val(first, first->schema, predicate, 0, &found) ? found :
											    NULL;
}

static bool put_number(struct lyd_node *parent, const char *name, uint32_t value)
{
	char text[12];

	snprintf(text, sizeof(text), "%u", value);
	return !lyd_new_term(parent, NULL, name, text, 0, NULL);
}

static uint32_t number(const struct nlattr *attr)
{
	return attr ? mnl_attr_get_u32(attr) : 0;
}

static bool fill(struct lyd_node *entry, const struct nlattr *const *tb,
		 const struct reading *reading, const struct lyd_node *kept)
{
	struct m46_text addr = m46_addr4_text(number(tb[M46_BINDING_A_ADDRESS]));
	struct m46_text br = m46_br_addr6_text(tb[M46_BINDING_A_BR_ADDRESS]);
	struct spelling spelling = spelling_of(kept ?: reading->kept);
	uint32_t offset = number(tb[M46_BINDING_A_PSID_OFFSET]);
	uint32_t len = number(tb[M46_BINDING_A_PSID_LEN]);
	struct lyd_node *ports;

	if (!len)
		offset = m46_yang_number(kept, "port-set/psid-offset", 0);
	if (!br.s[0] && spelling.br)
		br = reading->facts->br_address;
	return !lyd_new_term(entry, NULL, "binding-ipv4-addr", addr.s, 0, NULL) &&
	       !lyd_new_inner(entry, NULL, "port-set", 0, &ports) &&
	       (!(offset || spelling.offset) || put_number(ports, "psid-offset", offset)) &&
	       put_number(ports, "psid-len", len) &&
	       put_number(ports, "psid", number(tb[M46_BINDING_A_PSID])) &&
	       (!br.s[0] || !lyd_new_term(entry, NULL, "br-ipv6-addr", br.s, 0, NULL));
}

static bool has_long_key(const struct lyd_node *entry)
{
	return strstr(m46_yang_text(entry, "binding-ipv6info"), "/128");
}

static struct m46_text key_of(const struct reading *reading, const struct m46_prefix6 *b4)
{
	struct m46_text key = m46_prefix6_text(b4);
	size_t len = strcspn(key.s, "/");

	if (b4->len != 128)
		return key;
	snprintf(key.s + len, sizeof(key.s) - len, "/128");
	if (!reading->long_keys || !find(reading->kept, key.s))
		key.s[len] = '\0';
	return key;
}

static int on_binding(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct reading *reading = arg;
	struct lyd_node *entry, *kept = NULL;
	struct m46_text key;

	if (!tb[M46_BINDING_A_B4])
		return 0;
	key = key_of(reading, mnl_attr_get_payload(tb[M46_BINDING_A_B4]));
	if (number(tb[M46_BINDING_A_PSID_LEN]) > MODEL_PSID_LEN_MAX ||
	    find(lyd_child(reading->table), key.s)) {
		if (!reading->omitted++)
			reading->first_omitted = key;
		return 0;
	}
	if (lyd_new_list(reading->table, NULL, "binding-entry", 0, &entry, key.s))
		return -ENOMEM;
	if (reading->kept && lyd_find_sibling_first(reading->kept, entry, &kept))
		kept = NULL;
	return fill(entry, tb, reading, kept) ? 0 : -ENOMEM;
}

int m46_br_entries_read(const struct m46_br_facts *facts, const struct lyd_node *kept_table,
			struct lyd_node *instance, struct m46_error *error)
{
	struct reading reading = { facts, lyd_child(kept_table) };
	int err;

	for (const struct lyd_node *entry = reading.kept; entry; entry = entry->next)
		reading.long_keys |= has_long_key(entry);
	if (lyd_new_inner(instance, NULL, "binding-table", 0, &reading.table))
		return -ENOMEM;
	err = m46_yang_ask(facts->yang, "binding show", on_binding, &reading, error);
	if (reading.omitted)
		m46_yang_note(facts->yang,
			      "bindings left out: %lu, the first to %s; the model has one for each "
			      "B4, and no psid-len 16",
			      reading.omitted, reading.first_omitted.s);
	return err;
}

int m46_br_entry_want(struct m46_yang_plan *plan, const struct lyd_node *entry)
{
	const struct lyd_node *ports = m46_yang_child(entry, "port-set");
	unsigned int offset = m46_yang_number(ports, "psid-offset", 0);
	unsigned int len = m46_yang_number(ports, "psid-len", 0);
	unsigned int psid = m46_yang_number(ports, "psid", 0);
	const char *addr = m46_yang_text(entry, "binding-ipv4-addr");
	const char *br = m46_yang_text(entry, "br-ipv6-addr");
	char share[64] = "";

	if (!addr)
		return m46_yang_refuse(plan, entry, "needs a binding-ipv4-addr");
	if (psid >> len)
		return m46_yang_refuse(plan, m46_yang_child(ports, "psid"),
				       "%u does not fit in psid-len %u", psid, len);
	if (offset + len > 16)
		return m46_yang_refuse(plan, ports,
				       "psid-offset and psid-len must add up to 16 at most");
	if (len)
		snprintf(share, sizeof(share), "psid %u psid-len %u psid-offset %u", psid, len,
			 offset);
	return m46_yang_want(plan, entry, "binding add %s %s b4 %s %s %s", addr, share,
			     m46_yang_text(entry, "binding-ipv6info"), br ? "br-address" : "",
			     br ?: "");
}

static bool is_odd(const struct lyd_node *entry, struct spelling usual)
{
	struct spelling spelling = spelling_of(entry);
	bool shared = m46_yang_number(entry, "port-set/psid-len", 0);

	if (has_long_key(entry) || (usual.br && !spelling.br))
		return true;
	return m46_yang_number(entry, "port-set/psid-offset", 0) ? !shared :
								   spelling.offset != usual.offset;
}

int m46_br_entries_keep(const struct lyd_node *table, struct lyd_node *instance)
{
	const struct lyd_node *first = lyd_child(table);
	struct spelling usual = spelling_of(first);
	struct lyd_node *out;

	if (lyd_new_inner(instance, NULL, "binding-table", 0, &out))
		return -ENOMEM;
	for (const struct lyd_node *entry = first; entry; entry = entry->next)
		if ((entry == first || is_odd(entry, usual)) && !m46_yang_copy(entry, out))
			return -ENOMEM;
	return 0;
}
