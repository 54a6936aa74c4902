// SPDX-License-Identifier: GPL-2.0-or-later
/* Our host key, and the keys of those who may log in. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/4map6-netconf/file.h"
#include "tools/4map6-netconf/session.h"
#include "tools/lib/input.h"

static int make_host_key(const char *path)
{
	ssh_key key = NULL;
	char *text = NULL;
	int err = -ENOMEM;

	if (!ssh_pki_generate(SSH_KEYTYPE_ED25519, 0, &key) &&
	    !ssh_pki_export_privkey_base64(key, NULL, NULL, NULL, &text)) {
		err = m46_nc_file_stage(path, text) ?: m46_nc_file_commit(path);
		explicit_bzero(text, strlen(text));
	}
	ssh_string_free_char(text);
	ssh_key_free(key);
	return err;
}

ssh_key m46_nc_host_key(const char *path, bool make)
{
	int err = access(path, R_OK) ? -errno : 0;
	ssh_key key = NULL;
	char *text;
	size_t size;

	if (err == -ENOENT && make)
		err = make_host_key(path);
	if (!err)
		err = m46_nc_file_read(path, &text, &size);
	if (err) {
		m46_log("host key %s: %s", path, m46_input_strerror(err));
		return NULL;
	}
	if (ssh_pki_import_privkey_base64(text, "", NULL, NULL, &key))
		m46_log("host key %s: expected a private SSH key with no passphrase", path);
	explicit_bzero(text, size);
	free(text);
	return key;
}

/* A key with options is not taken, since it would get in without the limits that they set. */
static ssh_key parse_line(char *line)
{
	const char *type = strtok_r(line, " \t", &line), *blob = strtok_r(NULL, " \t", &line);
	ssh_key key = NULL;

	if (!blob || ssh_key_type_from_name(type) == SSH_KEYTYPE_UNKNOWN ||
	    ssh_pki_import_pubkey_base64(blob, ssh_key_type_from_name(type), &key))
		return NULL;
	return key;
}

int m46_nc_keys_count(const char *path, ssh_key key)
{
	static struct m46_log_limit limit;
	char *text, *rest, *line;
	size_t size;
	int count = m46_nc_file_read(path, &text, &size);

	if (count) {
		m46_nc_log(&limit, "authorized keys %s: %s", path, m46_input_strerror(count));
		return count;
	}
	rest = text;
	for (unsigned int number = 1; (line = strsep(&rest, "\n")); number++) {
		ssh_key listed;

		line += strspn(line, " \t");
		if (!*line || *line == '#')
			continue;
		listed = parse_line(line);
		if (!listed)
			m46_nc_log(
				&limit,
				"%s:%u: ignored: expected a key's type and the key, with no options",
				path, number);
		else if (!key || !ssh_key_cmp(key, listed, SSH_KEY_CMP_PUBLIC))
			count++;
		ssh_key_free(listed);
	}
	free(text);
	return count;
}
