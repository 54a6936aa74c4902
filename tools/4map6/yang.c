// SPDX-License-Identifier: GPL-2.0-or-later
/* "4map6 yang" is a program of its own, so that this one needs no libyang. */
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "tools/4map6/tool.h"

#define PROGRAM "4map6-yang"

/* The one beside us comes first, so that a build tree uses its own. */
static void exec_beside(char **argv)
{
	char path[PATH_MAX + sizeof(PROGRAM)] = "";
	char *slash = readlink("/proc/self/exe", path, PATH_MAX) > 0 ? strrchr(path, '/') : NULL;

	if (!slash)
		return;
	memcpy(slash + 1, PROGRAM, sizeof(PROGRAM));
	execv(path, argv);
}

int m46_tool_yang(char **words, struct m46_error *error)
{
	char **word = words;

	while (*word && (!strcmp(*word, "help") || (**word == '-' && !strstr(*word, "-b"))))
		word++;
	if (!*word || strcmp(*word, "yang"))
		return 0;
	/* The options before it are the program's too. */
	memmove(words + 1, words, (word - words) * sizeof(*words));
	words[0] = PROGRAM;
	exec_beside(words);
	execvp(PROGRAM, words);
	return m46_error_set(error, -errno,
			     "cannot run " PROGRAM ", which is built with libyang: %s",
			     strerror(errno));
}
