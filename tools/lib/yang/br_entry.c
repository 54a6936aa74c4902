// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A binding-entry, to and from a binding. An entry can spell one binding in several ways. So that
 * it comes back as it was written, the store has the table's first entry, whose spelling serves
 * for the rest, and those that are spelt otherwise.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <string.h>

#include "tools/lib/yang/br.h"

#define MODEL_PSID_LEN_MAX 15
#define PATTERN_KEY "::" /* of a first entry in the store that only gives the spelling */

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

static struct lyd_node *find(const struct lyd_node *first, const char *key)
{
	char predicate[96];
	struct lyd_node *found;

	snprintf(predicate, sizeof(predicate), "[binding-ipv6info='%s']", key);
	return first && !lyd_find_sibling_val(first, first->schema, predicate, 0, &found) ? found :
											    NULL;
}

bool m46_yang_entry_b4(const struct lyd_node *node, struct m46_prefix6 *b4)
{
	const char *key = m46_yang_text(node, "binding-ipv6info");
	char prefix[sizeof(struct m46_text) + sizeof("/128")];

	if (!key || strcmp(LYD_NAME(node), "binding-entry") != 0)
		return false;
	snprintf(prefix, sizeof(prefix), "%s%s", key, strchr(key, '/') ? "" : "/128");
	return !m46_prefix6_parse(prefix, b4);
}

struct lyd_node *m46_yang_entry_find(const struct lyd_node *table, const struct m46_prefix6 *b4)
{
	struct m46_text key = m46_prefix6_text(b4);
	struct lyd_node *entry = find(lyd_child(table), key.s);

	if (entry || b4->len != 128)
		return entry;
	key.s[strcspn(key.s, "/")] = '\0';
	return find(lyd_child(table), key.s);
}

static bool put_number(struct lyd_node *parent, const char *name, uint32_t value)
{
	char text[12];

	snprintf(text, sizeof(text), "%u", value);
	return !lyd_new_term(parent, NULL, name, text, 0, NULL);
}

static bool fill(struct lyd_node *entry, const struct m46_yang_row *row,
		 const struct reading *reading, const struct lyd_node *kept)
{
	struct spelling spelling = spelling_of(kept ?: reading->kept);
	uint32_t offset = row->psid_offset, len = row->psid_len;
	struct m46_text addr = m46_addr4_text(row->addr), br = {};
	struct lyd_node *ports;

	if (!len)
		offset = m46_yang_number(kept, "port-set/psid-offset", 0);
	if (row->br[0] | row->br[1] | row->br[2] | row->br[3])
		inet_ntop(AF_INET6, row->br, br.s, sizeof(br.s));
	else if (spelling.br)
		br = reading->facts->br_address;
	return !lyd_new_term(entry, NULL, "binding-ipv4-addr", addr.s, 0, NULL) &&
	       !lyd_new_inner(entry, NULL, "port-set", 0, &ports) &&
	       (!(offset || spelling.offset) || put_number(ports, "psid-offset", offset)) &&
	       put_number(ports, "psid-len", len) && put_number(ports, "psid", row->psid) &&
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

static int put_entry(struct reading *reading, const struct m46_yang_row *row)
{
	struct m46_text key = key_of(reading, &row->b4);
	struct lyd_node *entry, *kept = NULL;

	if (row->psid_len > MODEL_PSID_LEN_MAX || find(lyd_child(reading->table), key.s)) {
		if (!reading->omitted++)
			reading->first_omitted = key;
		return 0;
	}
	if (lyd_new_list(reading->table, NULL, "binding-entry", 0, &entry, key.s))
		return -ENOMEM;
	if (reading->kept && lyd_find_sibling_first(reading->kept, entry, &kept))
		kept = NULL;
	return fill(entry, row, reading, kept) ? 0 : -ENOMEM;
}

int m46_br_entries_read(const struct m46_br_facts *facts, const struct lyd_node *kept_table,
			struct lyd_node *instance, struct m46_error *error)
{
	struct reading reading = { facts, lyd_child(kept_table) };
	struct m46_yang *yang = facts->yang;
	struct m46_yang_table *table = &yang->table;
	int err = 0;

	for (const struct lyd_node *entry = reading.kept; entry; entry = entry->next)
		reading.long_keys |= has_long_key(entry);
	if (lyd_new_inner(instance, NULL, "binding-table", 0, &reading.table))
		return -ENOMEM;
	if (!yang->scope) {
		table->known = false;
		err = m46_yang_table_sync(yang, error);
	}
	for (size_t i = 0; i < table->count && !err; i++) {
		if (m46_yang_scope_has(yang->scope, &table->rows[i].b4))
			err = put_entry(&reading, &table->rows[i]);
		else
			table->unseen++;
	}
	if (reading.omitted)
		m46_yang_note(yang,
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

/* The entries out of scope must read as before, though the store's first one may be changing. */
static bool keep_unseen(const struct m46_yang_scope *scope, const struct lyd_node *kept,
			struct lyd_node *out)
{
	struct spelling usual = spelling_of(kept);
	struct lyd_node *pattern;
	struct m46_prefix6 b4;

	if (lyd_new_list(out, NULL, "binding-entry", 0, &pattern, PATTERN_KEY) ||
	    (usual.offset && m46_yang_put(pattern, "port-set/psid-offset", "0")) ||
	    (usual.br && m46_yang_put(pattern, "br-ipv6-addr", PATTERN_KEY)))
		return false;
	for (; kept; kept = kept->next)
		if (lyd_compare_single(kept, pattern, 0) && m46_yang_entry_b4(kept, &b4) &&
		    !m46_yang_scope_has(scope, &b4) && !m46_yang_copy(kept, out))
			return false;
	return true;
}

int m46_br_entries_keep(const struct m46_yang *yang, const struct lyd_node *kept_table,
			const struct lyd_node *table, struct lyd_node *instance)
{
	const struct lyd_node *first = lyd_child(yang->table.unseen ? kept_table : table);
	struct spelling usual = spelling_of(first);
	struct lyd_node *out;

	if (lyd_new_inner(instance, NULL, "binding-table", 0, &out) ||
	    (yang->table.unseen && !keep_unseen(yang->scope, first, out)))
		return -ENOMEM;
	for (const struct lyd_node *entry = lyd_child(table); entry; entry = entry->next)
		if ((entry == first || is_odd(entry, usual)) && !m46_yang_copy(entry, out))
			return -ENOMEM;
	return 0;
}
