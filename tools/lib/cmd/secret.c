// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding the keywords of secrets among a command's words. */
#include <stdio.h>
#include <string.h>

#include "tools/lib/cmd/schema/schema.h"
#include "tools/lib/cmd/secret.h"

#define HIDDEN "(not shown)"

/* How much of @word leads up to a secret, as in "password=TEXT", or 0. */
static size_t lead_len(const char *word)
{
	for (const struct m46_object *const *object = m46_objects; *object; object++) {
		for (const struct m46_field *f = (*object)->fields; f && f->name; f++) {
			const char *at = f->flags & M46_F_SECRET ? strcasestr(word, f->name) : NULL;

			if (at)
				return at - word + strlen(f->name);
		}
	}
	return 0;
}

struct m46_shown m46_word_shown(char *const *argv, char *const *word)
{
	struct m46_shown shown = { HIDDEN };
	size_t lead = lead_len(*word);

	for (; argv < word; argv++)
		if (lead_len(*argv))
			return shown;
	if (lead && (*word)[lead])
		snprintf(shown.s, sizeof(shown.s), "%.*s...", lead < 61 ? (int)lead : 61, *word);
	else
		snprintf(shown.s, sizeof(shown.s), "%.64s", *word);
	return shown;
}

void m46_words_wipe(int argc, char **argv)
{
	bool secret = false;

	for (int i = 0; i < argc; i++) {
		size_t lead = secret ? 0 : lead_len(argv[i]);

		secret |= lead > 0;
		if (secret)
			explicit_bzero(argv[i] + lead, strlen(argv[i] + lead));
	}
}
