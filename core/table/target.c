// SPDX-License-Identifier: GPL-2.0-or-later
/* A rule's target, from and to the attributes of a message. */
#include <linux/netlink.h>

#include "core/table/target.h"

/* An attribute's payload is this much of a struct m46_prefix6. */
#define LEN_PREFIX6 sizeof(struct m46_prefix6)
#define LEN_ADDR6 sizeof(__be32[4])

#define AS_FORM(name, number, traits, mode, attr, type, ...) \
	{ M46_KIND_##name, mode, attr, LEN_##type },

static const struct form {
	enum m46_kind kind;
	enum m46_mode mode;
	enum m46_rule_attr attr;
	__u32 len;
} forms[] = { M46_RULE_KINDS(AS_FORM) };

static const void *payload(const struct nlattr *attr)
{
	return attr + 1;
}

static __u32 number_or(const struct nlattr *attr, __u32 absent)
{
	return attr ? *(const __u32 *)payload(attr) : absent;
}

/* Returns how many kinds the message names. */
static __u32 read_kind(const struct nlattr *const *tb, struct m46_target *target)
{
	const struct form *form;
	__u32 count = 0;

	for (form = forms; form < forms + ARRAY_SIZE(forms); form++) {
		if (!tb[form->attr])
			continue;
		memcpy(&target->prefix, payload(tb[form->attr]), form->len);
		if (form->len == LEN_ADDR6)
			target->prefix.len = 128;
		target->kind = form->kind;
		target->mode = form->mode;
		count++;
	}
	return count + (target->local && !m46_kind_has(target->kind, M46_TRAIT_MAY_BE_LOCAL));
}

static const char *read_mode(const struct nlattr *mode, struct m46_target *target)
{
	if (target->kind == M46_KIND_SID && target->prefix.len && target->prefix.len <= 128)
		target->mode = m46_sid_mode(&target->prefix);
	if (m46_kind_has(target->kind, M46_TRAIT_MODE))
		target->mode = number_or(mode, target->mode);
	else if (number_or(mode, target->mode) != target->mode)
		return "only a \"via\" or \"map\" rule has a choice of mode; a SID's last bit is its mode";
	return NULL;
}

static const char *read_share(const struct nlattr *const *tb, struct m46_target *target)
{
	const struct m46_prefix4 *block;
	struct m46_share_args args;
	bool any = false;
	int i;

	for (i = 0; i < M46_SHARE_ARGS; i++) {
		M46_SHARE_ARG(&args, i) = number_or(tb[M46_RULE_A_EA_LEN + i], M46_ABSENT);
		any |= M46_SHARE_ARG(&args, i) != M46_ABSENT;
	}
	if (!m46_kind_has(target->kind, M46_TRAIT_SHARE))
		return any ? "ea-len, psid-offset, psid-len, psid and iid go only with map" : NULL;
	if (!tb[M46_RULE_A_PREFIX])
		return "expected an IPv4 prefix";
	block = payload(tb[M46_RULE_A_PREFIX]);
	return m46_share_make(&target->share, block->len, &args);
}

const char *m46_target_read(const struct nlattr *const *tb, struct m46_target *target)
{
	*target = (struct m46_target){ .kind = M46_KIND_LOCAL, .local = tb[M46_RULE_A_LOCAL] };
	if (read_kind(tb, target) != 1)
		return "expected one of local, via, sid, eam, map and br";
	return read_mode(tb[M46_RULE_A_MODE], target) ?: read_share(tb, target);
}

static int write_share(const struct m46_share *share, __u32 len4, m46_put_fn *put, void *message)
{
	struct m46_share_args args = m46_share_args_of(share, len4);
	int i, err = 0;

	for (i = 0; i < M46_SHARE_ARGS && !err; i++)
		if (M46_SHARE_ARG(&args, i) != M46_ABSENT)
			err = put(message, M46_RULE_A_EA_LEN + i, sizeof(__u32),
				  &M46_SHARE_ARG(&args, i));
	return err;
}

int m46_target_write(const struct m46_target *target, struct m46_prefix4 block, m46_put_fn *put,
		     void *message)
{
	const struct form *form;
	__u32 mode = target->mode;
	int err = 0;

	for (form = forms; form < forms + ARRAY_SIZE(forms); form++)
		if (form->kind == target->kind)
			err = put(message, form->attr, form->len, &target->prefix);
	if (!err && m46_kind_has(target->kind, M46_TRAIT_SHARE))
		err = write_share(&target->share, block.len, put, message);
	if (!err && target->local)
		err = put(message, M46_RULE_A_LOCAL, 0, "");
	return err ?: put(message, M46_RULE_A_MODE, sizeof(mode), &mode);
}
