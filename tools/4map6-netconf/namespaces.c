// SPDX-License-Identifier: GPL-2.0-or-later
/* Namespaces that common clients get wrong and libyang would refuse or ignore. */
#include <errno.h>
#include <event2/buffer.h>
#include <stdlib.h>
#include <string.h>

#include "core/base.h"
#include "tools/4map6-netconf/session.h"

#define BLANKS " \t\r\n"
#define HEAD_MAX 4096
#define PREFIX_MAX 32
#define ADDED_MAX 256 /* two declarations */

/* The next start tag's name, or NULL. The tag is whole. */
static char *next_tag(char *at)
{
	while ((at = strchr(at, '<')) && at[1] && strchr("?!/", at[1]))
		at++;
	return at && strchr(at, '>') ? at + 1 : NULL;
}

static size_t name_len(const char *tag)
{
	return strcspn(tag, " \t\r\n/>");
}

/* With its colon. */
static size_t prefix_len(const char *tag)
{
	const char *colon = memchr(tag, ':', name_len(tag));

	return colon ? colon + 1 - tag : 0;
}

static bool is_named(const char *tag, const char *name)
{
	return name_len(tag) - prefix_len(tag) == strlen(name) &&
	       !strncmp(tag + prefix_len(tag), name, strlen(name));
}

static char *find_in(char *tag, const char *text)
{
	return memmem(tag, strcspn(tag, ">"), text, strlen(text));
}

static void declare(char *tag, const char *attribute, const char *ns)
{
	char text[ADDED_MAX / 2], *at = tag + name_len(tag);
	int len = snprintf(text, sizeof(text), " %s\"%s\"", attribute, ns);

	memmove(at + len, at, strlen(at) + 1);
	memcpy(at, text, len);
}

/* ncclient puts a subscription's <filter> in NETCONF's namespace, and RFC 5277 in its own. */
static void mend_filter(char *tag)
{
	char attribute[PREFIX_MAX + sizeof("xmlns:=")], *old;
	int len = (int)prefix_len(tag);

	if (len > PREFIX_MAX)
		return;
	snprintf(attribute, sizeof(attribute), "xmlns%s%.*s=", len ? ":" : "", len ? len - 1 : 0,
		 tag);
	old = find_in(tag, attribute);
	if (old) {
		size_t value = strlen(attribute) + 1;

		if (strncmp(old + value, NC_NS_BASE, strlen(NC_NS_BASE)) != 0 ||
		    old[value + strlen(NC_NS_BASE)] != old[value - 1])
			return;
		memset(old, ' ', value + strlen(NC_NS_BASE) + 1);
	}
	declare(tag, attribute, NC_NS_NOTIF);
}

/* Past the comment, CDATA section or processing instruction at @at, or else past its "<". */
static const char *skip_markup(const char *at, bool *in_tag)
{
	static const char *const pairs[][2] = { { "<!--", "-->" },
						{ "<![CDATA[", "]]>" },
						{ "<?", "?>" } };

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++)
		if (!strncmp(at, pairs[i][0], strlen(pairs[i][0])))
			return strstr(at, pairs[i][1]) ?: strchr(at, '\0');
	*in_tag = true;
	return at + 1;
}

/* The next attribute "operation" that has no prefix, or NULL. */
static const char *next_bare_operation(const char *at, bool in_tag)
{
	const size_t len = strlen("operation");

	while (at && *at) {
		if (!in_tag) {
			at = strchr(at, '<');
			at = at ? skip_markup(at, &in_tag) : NULL;
		} else if (*at == '"' || *at == '\'') {
			at = strchr(at + 1, *at);
			at = at ? at + 1 : NULL;
		} else if (strchr(BLANKS, *at) && !strncmp(at + 1, "operation", len) &&
			   at[1 + len + strspn(at + 1 + len, BLANKS)] == '=') {
			return at + 1;
		} else {
			in_tag = *at++ != '>';
		}
	}
	return NULL;
}

/* libyang drops an attribute that has no namespace, so a delete would be taken for a merge. */
static int mend_operations(struct evbuffer *message, size_t start)
{
	static const char prefix[] = "xmlns:m46-nc=\"" NC_NS_BASE "\" m46-nc:";
	size_t len = evbuffer_get_length(message);
	char *text = malloc(len + 1);
	const char *from = text, *at;
	int err = 0;

	if (!text)
		return -ENOMEM;
	evbuffer_remove(message, text, len);
	text[len] = '\0';
	for (at = text + start; !err && (at = next_bare_operation(at, true)); from = at)
		err = evbuffer_add(message, from, at - from) ||
		      evbuffer_add(message, prefix, strlen(prefix));
	err = err || evbuffer_add(message, from, text + len - from);
	free(text);
	return err ? -ENOMEM : 0;
}

int m46_nc_mend_namespaces(struct evbuffer *message)
{
	char head[HEAD_MAX + ADDED_MAX] = "", *tag;
	size_t len;

	evbuffer_copyout(message, head, HEAD_MAX);
	len = strlen(head);
	tag = next_tag(head);
	if (!tag)
		return 0;
	/* ncclient writes <nc:rpc> around its user's <config>, which often has no namespace. */
	if (!find_in(tag, "xmlns=") && !find_in(tag, "xmlns "))
		declare(tag, "xmlns=", NC_NS_BASE);
	tag = next_tag(tag);
	if (tag && is_named(tag, "create-subscription")) {
		while (tag && !is_named(tag, "filter"))
			tag = next_tag(tag);
		if (tag)
			mend_filter(tag);
	}
	evbuffer_drain(message, len);
	if (evbuffer_prepend(message, head, strlen(head)))
		return -ENOMEM;
	return tag && is_named(tag, "edit-config") ? mend_operations(message, tag - head) : 0;
}
