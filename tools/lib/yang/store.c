// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the daemon does not hold, such as names, in a file beside its socket. The first line is
 * "4map6-yang VERSION KIND"; the rest is RFC 7951 JSON, of a tree that need not be valid.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/lib/ctl_socket.h"
#include "tools/lib/yang/internal.h"

#define MAGIC "4map6-yang 1 "
#define LOCK_TRIES 1200
#define LOCK_PAUSE_US 50000

struct path {
	char s[96];
};

/* Empty, and so of no file, if the namespace cannot be told. */
static struct path path_of(const char *suffix)
{
	struct m46_socket_names names;
	struct path path = {};

	if (!m46_socket_names(&names))
		snprintf(path.s, sizeof(path.s), "%s%s", names.yang, suffix);
	return path;
}

static int failed(const char *path, struct m46_error *error)
{
	int err = -errno;

	return m46_error_set(error, err, "%s: %s%s", path, strerror(-err),
			     err == -EACCES ? "; only root may make changes" : "");
}

int m46_yang_lock(struct m46_yang *yang, struct m46_error *error)
{
	struct path path = path_of("-lock");
	int err = m46_transport_open(&yang->transport, error);

	if (err || yang->lock_fd >= 0)
		return err;
	yang->lock_fd = open(path.s, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (yang->lock_fd < 0)
		return failed(path.s, error);
	for (int i = 0; i < LOCK_TRIES; i++) {
		if (!flock(yang->lock_fd, LOCK_EX | LOCK_NB))
			return 0;
		usleep(LOCK_PAUSE_US);
	}
	m46_yang_unlock(yang);
	return m46_error_set(error, -EBUSY, "another import or edit has held %s for a minute",
			     path.s);
}

void m46_yang_unlock(struct m46_yang *yang)
{
	if (yang->lock_fd >= 0)
		close(yang->lock_fd);
	yang->lock_fd = -1;
}

static int parse(struct m46_yang *yang, const char *text, struct lyd_node **kept,
		 struct m46_error *error)
{
	size_t len = strlen(MAGIC);

	if (strncmp(text, MAGIC, len) || text[len] < '0' || text[len] > '2')
		return m46_error_set(error, -EPROTO, "not in a format that this version knows");
	yang->br_last = text[len] - '0';
	if (lyd_parse_data_mem(yang->ctx, text + len + 1, LYD_JSON,
			       LYD_PARSE_ONLY | LYD_PARSE_STRICT, 0, kept))
		return m46_yang_error(yang, error);
	return 0;
}

int m46_yang_store_read(struct m46_yang *yang, struct lyd_node **kept, struct m46_error *error)
{
	struct path path = path_of("");
	char *text;
	int err;

	*kept = NULL;
	yang->br_last = M46_YANG_BR_AUTO;
	if (yang->lack[0]) /* all that it holds is the IETF's */
		return 0;
	err = m46_yang_slurp(path.s, &text, error) ?: parse(yang, text, kept, error);
	free(text);
	if (!err || err == -ENOENT)
		return 0;
	return m46_error_set(error, err, "%s, which may be removed at the cost of its names: %s",
			     path.s, error->text);
}

static int gather(struct m46_yang *yang, const struct lyd_node *kept, const struct lyd_node *old,
		  const struct lyd_node *new, struct lyd_node **out)
{
	for (const struct m46_yang_mapping *const *each = m46_yang_mappings; *each; each++) {
		struct lyd_node *root;

		if (!(*each)->keep)
			continue;
		root = m46_yang_root_new(yang, *each);
		if (!root || lyd_insert_sibling(*out, root, out)) {
			lyd_free_tree(root);
			return -ENOMEM;
		}
		if ((*each)->keep(yang, m46_yang_root(*each, kept), m46_yang_root(*each, old),
				  m46_yang_root(*each, new), root))
			return -ENOMEM;
	}
	return 0;
}

static int write_next(enum m46_yang_br kind, const char *json, struct m46_error *error)
{
	struct path path = path_of("-next");
	FILE *out = fopen(path.s, "we");
	bool bad;

	if (!out)
		return failed(path.s, error);
	bad = fchmod(fileno(out), 0644) || fprintf(out, MAGIC "%d\n%s", kind, json) < 0;
	return fclose(out) || bad ? failed(path.s, error) : 0;
}

int m46_yang_store_begin(struct m46_yang *yang, const struct lyd_node *old,
			 const struct lyd_node *new, struct m46_error *error)
{
	struct lyd_node *kept, *next = NULL;
	int err = m46_yang_store_read(yang, &kept, error);
	char *json = NULL;

	if (err || yang->lack[0])
		return err;
	if (gather(yang, kept, old, new, &next) ||
	    lyd_print_mem(&json, next, LYD_JSON, LYD_PRINT_WITHSIBLINGS))
		err = m46_yang_error(yang, error);
	else
		err = write_next(m46_yang_br_kind(new) ?: yang->br_last, json, error);
	free(json);
	lyd_free_all(next);
	lyd_free_all(kept);
	return err;
}

int m46_yang_store_end(bool replace, struct m46_error *error)
{
	struct path path = path_of(""), next = path_of("-next");

	if (replace)
		return rename(next.s, path.s) ? failed(path.s, error) : 0;
	unlink(next.s);
	return 0;
}
