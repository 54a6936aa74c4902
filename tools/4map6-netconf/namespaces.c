// SPDX-License-Identifier: GPL-2.0-or-later
/* Namespaces that common clients get wrong and libyang would refuse, mended in a message's head. */
#include <errno.h>
#include <event2/buffer.h>
#include <string.h>

#include "tools/4map6-netconf/session.h"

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
	return evbuffer_prepend(message, head, strlen(head)) ? -ENOMEM : 0;
}
