// SPDX-License-Identifier: GPL-2.0-or-later
/* A CA's state file: a line with the format's version, and then one fact on each line. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-rpki/ca/ca.h"

#define MAGIC "4map6-rpki-ca"
#define VERSION "2"
#define OLD_VERSION "1" /* the same, with no horizon */
#define LAST_LINE "end"

static bool parse_number(const char *text, uint64_t *value)
{
	if (!text || !*text || strlen(text) > 18 || text[strspn(text, "0123456789")])
		return false;
	*value = strtoull(text, NULL, 10);
	return true;
}

static bool parse_seconds(const char *text, time_t *value)
{
	uint64_t seconds;

	if (!parse_number(text, &seconds))
		return false;
	*value = seconds;
	return true;
}

static bool parse_entry(char *text, struct m46_revoked *entry)
{
	const char *serial = strsep(&text, " ");
	uint64_t since, until;

	if (!*serial || strlen(serial) >= sizeof(entry->serial.s) ||
	    serial[strspn(serial, "0123456789ABCDEF")] ||
	    !parse_number(strsep(&text, " "), &since) || !parse_number(text, &until))
		return false;
	*entry = (struct m46_revoked){ .since = since, .until = until };
	memcpy(entry->serial.s, serial, strlen(serial));
	return true;
}

static bool parse_line(struct m46_ca_state *state, char *value)
{
	const char *key = strsep(&value, " ");
	struct m46_revoked entry;

	if (!value)
		return false;
	if (!strcmp(key, "repository"))
		return !m46_path_format(state->repository, "%s", value);
	if (!strcmp(key, "certificate-uri"))
		return m46_uri_is_rsync(value) && !m46_path_format(state->cert_uri, "%s", value);
	if (!strcmp(key, "number"))
		return parse_number(value, &state->number);
	if (!strcmp(key, "manifest"))
		return parse_entry(value, &state->manifest);
	if (!strcmp(key, "revoked"))
		return parse_entry(value, &entry) && !m46_ca_state_revoke(state, entry);
	if (!strcmp(key, "horizon"))
		return parse_seconds(value, &state->horizon);
	return !strcmp(key, "next-update") && parse_seconds(value, &state->next_update_s);
}

static int parse(struct m46_ca_state *state, const char *path, char *text)
{
	char *line = strsep(&text, "\n");
	unsigned int number = 2;

	if (strcmp(line, MAGIC " " VERSION) != 0 && strcmp(line, MAGIC " " OLD_VERSION) != 0) {
		m46_log("%s:1: format \"%.40s\" is unknown: expected \"" MAGIC " " VERSION "\"",
			path, line);
		return -EINVAL;
	}
	while ((line = strsep(&text, "\n")) && parse_line(state, line))
		number++;
	/* A file that was cut short would undo revocations. */
	if (line && !strcmp(line, LAST_LINE) && *state->repository && *state->cert_uri &&
	    state->next_update_s)
		return 0;
	m46_log("%s:%u: the state is damaged or incomplete", path, number);
	return -EINVAL;
}

int m46_ca_state_read(struct m46_ca_state *state, const char *path)
{
	struct m46_der text = {};
	int err = m46_file_read_saved(path, &text);

	if (err)
		m46_log("%s: %s%s", path, m46_file_strerror(err),
			err == -ENOENT ? "; \"4map6-rpki ca init\" makes a CA" : "");
	else
		err = parse(state, path, (char *)text.data);
	free(text.data);
	return err;
}

static void print_entry(FILE *out, const char *key, const struct m46_revoked *entry)
{
	if (*entry->serial.s)
		fprintf(out, "%s %s %jd %jd\n", key, entry->serial.s, (intmax_t)entry->since,
			(intmax_t)entry->until);
}

int m46_ca_state_write(const struct m46_ca_state *state, const char *path)
{
	char *text = NULL;
	size_t len = 0;
	FILE *out = open_memstream(&text, &len);
	int err;

	if (!out)
		return m46_fault_log(path, -ENOMEM, NULL);
	fprintf(out, MAGIC " " VERSION "\nrepository %s\ncertificate-uri %s\n", state->repository,
		state->cert_uri);
	fprintf(out, "next-update %jd\nnumber %" PRIu64 "\n", (intmax_t)state->next_update_s,
		state->number);
	fprintf(out, "horizon %jd\n", (intmax_t)state->horizon);
	print_entry(out, "manifest", &state->manifest);
	for (size_t i = 0; i < state->revoked_count; i++)
		print_entry(out, "revoked", &state->revoked[i]);
	fputs(LAST_LINE "\n", out);
	err = ferror(out);
	if (fclose(out) || err)
		err = -ENOMEM;
	else if (len > M46_FILE_MAX)
		err = -EFBIG;
	else
		err = m46_file_write(path, (struct m46_cur){ (uint8_t *)text, len }, 0600);
	free(text);
	return m46_fault_log(path, err, NULL);
}

int m46_ca_state_revoke(struct m46_ca_state *state, struct m46_revoked entry)
{
	struct m46_revoked *list =
		reallocarray(state->revoked, state->revoked_count + 1, sizeof(*list));

	if (!list)
		return m46_fault_log(entry.serial.s, -ENOMEM, NULL);
	state->revoked = list;
	list[state->revoked_count++] = entry;
	return 0;
}
