// SPDX-License-Identifier: GPL-2.0-or-later
/* Prefix lists: which blocks a peer may send, or is sent. */
#include <ctype.h>
#include <stddef.h>
#include <string.h>

#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_policy.h"

#define A(name) M46_BIT(M46_LIST_A_##name)
#define ACTIONS (A(PERMIT) | A(DENY))
#define LENGTHS (A(GE) | A(LE))

static const char *check_name(const void *value)
{
	for (const char *c = value; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("-_.:", *c))
			return "a name has only letters, digits, and any of - _ . :";
	return *(const char *)value ? NULL : "a name cannot be empty";
}

/* clang-format off */
static const struct m46_field fields[] = {
	{ "name", M46_LIST_A_NAME, M46_T_STRING, M46_F_BARE, .max = M46_LIST_NAME_MAX,
	  .meta = "NAME", .help = "The list, as a peer's import or export names it",
	  .check = check_name },
	{ "permit", M46_LIST_A_PERMIT, M46_T_PREFIX4, .meta = "BLOCK",
	  .help = "Let this block through; with ge or le, blocks inside it" },
	{ "deny", M46_LIST_A_DENY, M46_T_PREFIX4, .meta = "BLOCK", .help = "Keep it out" },
	{ "ge", M46_LIST_A_GE, M46_T_U32, .max = 32, .meta = "LEN",
	  .help = "The shortest length that matches; BLOCK's own by default" },
	{ "le", M46_LIST_A_LE, M46_T_U32, .max = 32, .meta = "LEN",
	  .help = "The longest; by default 32 with ge, and BLOCK's own without" },
	{ "local-pref", M46_LIST_A_LOCAL_PREF, M46_T_U32, .max = UINT32_MAX,
	  .help = "The LOCAL_PREF of what the entry imports" },
	{},
};
/* clang-format on */

static const char *check_add(uint64_t present)
{
	if (!(present & ACTIONS))
		return "expected permit or deny";
	if ((present & ACTIONS) == ACTIONS)
		return "expected only one of permit and deny";
	if (present & A(DENY) && present & A(LOCAL_PREF))
		return "local-pref goes only with permit";
	return NULL;
}

static const char *check_del(uint64_t present)
{
	return present == A(NAME) ? NULL : check_add(present);
}

static const struct m46_verb verbs[] = {
	{ "add", M46_CMD_LIST_ADD, M46_V_CHANGE | M46_V_CONFIG, A(NAME),
	  ACTIONS | LENGTHS | A(LOCAL_PREF),
	  .help = "Add an entry. The most specific one that matches decides; no match denies",
	  .usage = "NAME permit BLOCK [ge LEN] [le LEN] [local-pref N]\n"
		   "NAME deny BLOCK [ge LEN] [le LEN]",
	  .check = check_add },
	{ "del", M46_CMD_LIST_DEL, M46_V_CHANGE, A(NAME), ACTIONS | LENGTHS,
	  .help = "Remove an entry, or a whole list that no peer uses",
	  .usage = "NAME [permit|deny BLOCK [ge LEN] [le LEN]]", .check = check_del },
	{ "show", M46_CMD_LIST_GET, M46_V_DUMP, .optional = A(NAME),
	  .help = "List the entries of every list, or of one" },
	{},
};

const struct m46_object m46_prefix_list_object = {
	.name = "prefix-list",
	.help = "Which blocks a peer may send, or is sent",
	.example = "prefix-list add customers permit 198.51.100.0/22 le 24 local-pref 200\n"
		   "prefix-list add customers deny 198.51.101.0/24\n"
		   "prefix-list show customers",
	.fields = fields,
	.verbs = verbs,
};
