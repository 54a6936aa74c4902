// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Connections outlive the daemon, so the numbers that they know subscribers by must too.
 * With a TUN device the subscribers live in this mapped file; the module has its own.
 * The setup is written beside the current one, and then one store makes it current.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6d/softwire/aftr/aftr.h"
#include "tools/lib/attach/aftr_kernel.h"

#define VERSION 1

static struct file {
	uint32_t version; /* 0 until it is whole */
	uint32_t current;
	struct m46_aftr_setup setups[2];
	struct m46_subscriber slots[M46_SUBSCRIBER_SLOTS];
} * file;

static char path[80];

static int map(int fd)
{
	void *memory = mmap(NULL, sizeof(*file), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (memory == MAP_FAILED)
		return -errno;
	file = memory;
	return 0;
}

const struct m46_aftr_setup *m46_aftr_saved(void)
{
	static const struct m46_aftr_setup none;

	return file ? &file->setups[file->current & 1] : &none;
}

static bool is_sound(const struct m46_aftr_config *config)
{
	return config->mask <= 128 && config->pool.len <= 32 &&
	       config->max_subscribers <= M46_SUBSCRIBERS_MAX &&
	       config->allowed_count <= M46_AFTR_ALLOWED_MAX;
}

int m46_aftr_state_read(struct m46_req *req)
{
	int fd = m46_aftr_state_path(path, sizeof(path)) ? -1 : open(path, O_RDWR | O_CLOEXEC);
	uint32_t version = 0;
	struct stat st;
	int err = 0;

	if (fd < 0)
		return 0;
	if (read(fd, &version, sizeof(version)) == sizeof(version) && version)
		err = version == VERSION && !fstat(fd, &st) && st.st_size == sizeof(*file) ?
			      map(fd) :
			      -EPROTO;
	close(fd);
	if (err == -EPROTO || !is_sound(&m46_aftr_saved()->config))
		return m46_req_fail(
			req, -EPROTO,
			"%s: not format %u of an AFTR's state; \"4map6 down\" removes it", path,
			VERSION);
	return err ? m46_req_fail(req, err, "%s: %s", path, strerror(-err)) : 0;
}

/* A hole that found no room later would end the daemon. */
static int fill(int fd)
{
	static const char zeros[4096];

	for (size_t left = sizeof(*file); left;) {
		ssize_t len = write(fd, zeros, m46_min(left, sizeof(zeros)));

		if (len < 0)
			return -errno;
		left -= len;
	}
	return 0;
}

int m46_aftr_state_make(struct m46_req *req)
{
	int fd, err;

	if (file)
		return 0;
	fd = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	err = fd < 0 ? -errno : fill(fd) ?: map(fd);
	if (fd >= 0)
		close(fd);
	if (!file) {
		unlink(path);
		return m46_req_fail(req, err, "aftr: %s: %s", path, strerror(-err));
	}
	file->version = VERSION;
	return 0;
}

void m46_aftr_save(const struct m46_aftr_setup *setup)
{
	uint32_t other = !(file->current & 1);

	file->setups[other] = *setup;
	m46_publish(file->current, other);
}

struct m46_subscriber *m46_aftr_slots(void)
{
	return file->slots;
}

void m46_aftr_state_remove(void)
{
	unlink(path);
	munmap(file, sizeof(*file));
	file = NULL;
}
