// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A record is the file STATE/v1/ANCHOR/KEY, or else lives on the heap. Another format would
 * take another folder than v1. Nothing here is trusted: the validator checks a record as it
 * does a repository.
 *
 * A file that cannot be replaced, as on a full disk, may hold what has since been revoked. It is
 * renamed to KEY.old, which takes no room, so that the next process knows it to be superseded.
 */
#include <dirent.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-rpki/object/file.h"
#include "tools/4map6-rpki/validate/memory.h"

#define VERSION_FOLDER "v1"
#define OLD_SUFFIX ".old"
#define NAME_LEN (2UL * SHA256_DIGEST_LENGTH)
#define RECORD_MAX (1100UL << 20) /* the largest point, and its framing */
/* A CA that is out of reach for a while finds its record again, unless such records pile up. */
#define UNUSED_MAX (64ULL << 20)
#define BLOCK_LEN 4096

struct slot {
	char name[NAME_LEN + 1]; /* first, so that a name is a key of the tree */
	bool used;		 /* by the present walk */
	struct m46_der record;	 /* empty if it is in a file, or nowhere */
	struct slot *next;
};

struct m46_memory {
	const char *state;
	char folder[PATH_MAX];
	int dir; /* @folder, locked; negative outside a walk, or if there is none */
	void *tree;
	struct slot *slots;
	struct m46_log_limit log_limit;
};

static int make_folder(const char *path)
{
	return mkdir(path, 0755) && errno != EEXIST ? -errno : 0;
}

int m46_memory_prepare(const char *state)
{
	char path[PATH_MAX];
	int err = m46_path_format(path, "%s/" VERSION_FOLDER "/", state);

	if (!err && strlen(path) + 2 * (NAME_LEN + 1) >= PATH_MAX)
		err = -ENAMETOOLONG;
	if (!err)
		err = make_folder(state);
	if (!err)
		err = make_folder(path);
	if (!err && faccessat(AT_FDCWD, path, R_OK | W_OK | X_OK, AT_EACCESS))
		err = -errno;
	if (err)
		m46_log("--state %s: %s; expected a folder that this user can write", state,
			strerror(-err));
	return err;
}

struct m46_memory *m46_memory_new(const char *state)
{
	struct m46_memory *memory = calloc(1, sizeof(*memory));

	if (memory) {
		memory->state = state;
		memory->dir = -1;
	}
	return memory;
}

static void free_slot(void *arg)
{
	struct slot *slot = arg;

	free(slot->record.data);
	free(slot);
}

void m46_memory_free(struct m46_memory *memory)
{
	if (memory)
		tdestroy(memory->tree, free_slot);
	free(memory);
}

static void spell(char name[NAME_LEN + 1], const struct m46_memory_key *key)
{
	for (size_t i = 0; i < sizeof(key->hash); i++)
		snprintf(name + 2 * i, 3, "%02x", key->hash[i]);
}

/* A superseded file belongs to its record's slot. */
static int by_name(const void *a, const void *b)
{
	return strncmp(a, b, NAME_LEN);
}

void m46_memory_begin(struct m46_memory *memory, const struct m46_memory_key *anchor)
{
	char name[NAME_LEN + 1];

	if (!memory || !memory->state || m46_memory_prepare(memory->state))
		return;
	spell(name, anchor);
	if (m46_path_format(memory->folder, "%s/" VERSION_FOLDER "/%s", memory->state, name))
		return;
	if (!make_folder(memory->folder))
		memory->dir = open(memory->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (memory->dir < 0 || TEMP_FAILURE_RETRY(flock(memory->dir, LOCK_EX)))
		m46_log("%s: %s", memory->folder, strerror(errno));
}

/* Finds or makes it. NULL when memory runs out. */
static struct slot *use_slot(struct m46_memory *memory, const struct m46_memory_key *key)
{
	struct slot *slot = calloc(1, sizeof(*slot)), **found;

	if (!slot)
		return NULL;
	spell(slot->name, key);
	found = tsearch(slot, &memory->tree, by_name);
	if (found && *found == slot) {
		slot->next = memory->slots;
		memory->slots = slot;
	} else {
		free(slot);
	}
	if (!found)
		return NULL;
	(*found)->used = true;
	return *found;
}

static void clear(struct m46_der *record)
{
	free(record->data);
	*record = (struct m46_der){};
}

/* On failure, @to stays as it was. */
static int copy(struct m46_der *to, struct m46_cur from)
{
	uint8_t *data = malloc(from.left);

	if (!data)
		return -ENOMEM;
	free(to->data);
	*to = (struct m46_der){ memcpy(data, from.at, from.left), from.left, from.left };
	return 0;
}

struct old_name {
	char s[NAME_LEN + sizeof(OLD_SUFFIX)];
};

static struct old_name old_name(const struct slot *slot)
{
	struct old_name name;

	snprintf(name.s, sizeof(name.s), "%s" OLD_SUFFIX, slot->name);
	return name;
}

static void supersede(struct m46_memory *memory, const struct slot *slot, struct m46_cur record)
{
	struct m46_der stored = {};
	/* Another process may have written this very record. */
	bool same = !m46_file_read_up_to(memory->dir, slot->name, record.left, &stored) &&
		    m46_cur_equal(m46_der_bytes(&stored), record);

	free(stored.data);
	if (same || !renameat(memory->dir, slot->name, memory->dir, old_name(slot).s) ||
	    errno == ENOENT || !unlinkat(memory->dir, slot->name, 0))
		return;
	m46_log_limited(&memory->log_limit, "%s/%s: %s; it is out of date, so remove it",
			memory->folder, slot->name, strerror(errno));
}

/* Returns whether the record is in its file. */
static bool save(struct m46_memory *memory, const struct slot *slot, struct m46_cur record)
{
	char path[PATH_MAX];
	int err;

	if (memory->dir < 0 || m46_path_format(path, "%s/%s", memory->folder, slot->name))
		return false;
	err = m46_file_write(path, record, 0644);
	if (err) {
		m46_log_limited(&memory->log_limit, "%s: %s; a restart would forget this copy",
				path, m46_file_strerror(err));
		return false;
	}
	unlinkat(memory->dir, old_name(slot).s, 0);
	return true;
}

int m46_memory_recall(struct m46_memory *memory, const struct m46_memory_key *key,
		      struct m46_recalled *last)
{
	struct m46_der *record = &last->record;
	struct slot *slot;
	int err;

	if (!memory)
		return 0;
	slot = use_slot(memory, key);
	if (!slot)
		return -ENOMEM;
	if (slot->record.len) {
		err = copy(record, m46_der_bytes(&slot->record));
		if (save(memory, slot, m46_der_bytes(&slot->record)))
			clear(&slot->record);
		return err;
	}
	if (memory->dir < 0)
		return 0;
	err = m46_file_read_up_to(memory->dir, slot->name, RECORD_MAX, record);
	if (err == -ENOENT) {
		err = m46_file_read_up_to(memory->dir, old_name(slot).s, RECORD_MAX, record);
		last->superseded = !err;
	}
	if (err)
		clear(record);
	if (err && err != -ENOENT)
		m46_log_limited(&memory->log_limit, "%s/%s: %s", memory->folder, slot->name,
				strerror(-err));
	return err == -ENOMEM ? err : 0;
}

int m46_memory_keep(struct m46_memory *memory, const struct m46_memory_key *key,
		    struct m46_cur record)
{
	struct slot *slot;

	if (!memory)
		return 0;
	slot = use_slot(memory, key);
	if (!slot)
		return -ENOMEM;
	if (save(memory, slot, record)) {
		clear(&slot->record);
		return 0;
	}
	if (memory->dir >= 0)
		supersede(memory, slot, record);
	return copy(&slot->record, record);
}

size_t m46_memory_unsaved(const struct m46_memory *memory)
{
	size_t count = 0;

	if (!memory || !memory->state)
		return 0;
	for (const struct slot *slot = memory->slots; slot; slot = slot->next)
		count += !!slot->record.len;
	return count;
}

/* Returns the size of the files that the walk did not use, among them those of broken writes. */
static uint64_t sweep_files(struct m46_memory *memory, bool drop)
{
	DIR *stream = opendir(memory->folder);
	const struct dirent *file;
	uint64_t bytes = 0;

	if (!stream)
		return 0;
	while ((file = readdir(stream))) {
		struct slot **found = tfind(file->d_name, &memory->tree, by_name);
		struct stat info;

		if ((found && (*found)->used) ||
		    fstatat(memory->dir, file->d_name, &info, AT_SYMLINK_NOFOLLOW) ||
		    !S_ISREG(info.st_mode))
			continue;
		bytes += info.st_size > BLOCK_LEN ? info.st_size : BLOCK_LEN;
		if (drop)
			unlinkat(memory->dir, file->d_name, 0);
	}
	closedir(stream);
	return bytes;
}

static void sweep_slots(struct m46_memory *memory, bool complete)
{
	struct slot **link = &memory->slots, *slot;
	uint64_t unused = 0;

	for (slot = memory->slots; complete && slot; slot = slot->next)
		unused += slot->used ? 0 : slot->record.len;
	while ((slot = *link)) {
		if (slot->record.len && (slot->used || unused <= UNUSED_MAX)) {
			slot->used = false;
			link = &slot->next;
			continue;
		}
		*link = slot->next;
		tdelete(slot, &memory->tree, by_name);
		free_slot(slot);
	}
}

void m46_memory_end(struct m46_memory *memory, bool complete)
{
	if (!memory)
		return;
	if (memory->dir >= 0) {
		if (complete && sweep_files(memory, false) > UNUSED_MAX)
			sweep_files(memory, true);
		close(memory->dir);
		memory->dir = -1;
	}
	sweep_slots(memory, complete);
}
