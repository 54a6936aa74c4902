// SPDX-License-Identifier: GPL-2.0-or-later
/* The file of claims: eight octets that name the format, and then the digests in host order. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "tools/lib/cmd/claims.h"
#include "tools/lib/ctl_socket.h"
#include "tools/lib/order.h"

/* A change to the digest makes a new format too. */
#define MAGIC "m46clm1"

/* FNV-1a, with the high bits folded back so that sums of it do not cancel. */
static uint64_t mix(uint64_t hash, const void *data, size_t len)
{
	for (const uint8_t *octet = data; len--; octet++) {
		hash = (hash ^ *octet) * 0x100000001b3;
		hash ^= hash >> 29;
	}
	return hash;
}

uint64_t m46_claim_digest(enum m46_claim_kind kind, const struct m46_object *object,
			  struct m46_attrs attrs)
{
	const struct m46_verb *del = kind == M46_CLAIM_GONE ? NULL : m46_verb_find(object, "del");
	uint64_t seed = mix(0xcbf29ce484222325 + ((uint64_t)kind << 32), object->name,
			    strlen(object->name));
	const struct nlattr *attr;
	uint64_t sum = seed;

	while ((attr = m46_attrs_next(&attrs))) {
		uint16_t type = mnl_attr_get_type(attr);

		if (del && !(m46_verb_attrs(del) & M46_BIT(type)))
			continue;
		sum += mix(mix(seed, &type, sizeof(type)), mnl_attr_get_payload(attr),
			   del && del->flags & M46_V_NAMES ? 0 : mnl_attr_get_payload_len(attr));
	}
	return sum;
}

int m46_claims_publish(const struct m46_claims *claims)
{
	struct iovec parts[] = { { MAGIC, sizeof(MAGIC) },
				 { (void *)claims->digests, claims->count * sizeof(uint64_t) } };
	struct m46_socket_names names;
	char next[sizeof(names.claims) + sizeof("-next")];
	int err = m46_socket_names(&names), fd;

	if (err)
		return err;
	snprintf(next, sizeof(next), "%s-next", names.claims);
	fd = open(next, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (fd < 0)
		return -errno;
	errno = ENOSPC; /* of a short write */
	if (writev(fd, parts, 2) == (ssize_t)(parts[0].iov_len + parts[1].iov_len) &&
	    !flock(fd, LOCK_EX | LOCK_NB) && !rename(next, names.claims))
		return fd;
	err = -errno;
	unlink(next);
	close(fd);
	return err;
}

static int map(int fd, size_t size, struct m46_claims *claims)
{
	uint64_t *words = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);

	if (words == MAP_FAILED)
		return -errno;
	if (size % sizeof(*words) || memcmp(words, MAGIC, sizeof(MAGIC)) != 0) {
		munmap(words, size);
		return -EPROTO;
	}
	*claims = (struct m46_claims){ words + 1, size / sizeof(*words) - 1 };
	return 0;
}

int m46_claims_open(struct m46_claims *claims)
{
	struct m46_socket_names names;
	int err = m46_socket_names(&names);
	bool replaced = true;

	*claims = (struct m46_claims){};
	while (!err && replaced) {
		int fd = open(names.claims, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
		struct stat st = {};
		bool locked;

		if (fd < 0)
			return errno == ENOENT ? 0 : -errno;
		locked = flock(fd, LOCK_SH | LOCK_NB);
		err = fstat(fd, &st) ? -errno : 0;
		if (!err && locked)
			err = map(fd, st.st_size, claims);
		/* The server unlocks a file once the next one has taken its place. */
		replaced = !locked && !st.st_nlink;
		close(fd);
	}
	return err;
}

void m46_claims_close(struct m46_claims *claims)
{
	if (claims->digests)
		munmap((void *)(claims->digests - 1), (claims->count + 1) * sizeof(uint64_t));
	*claims = (struct m46_claims){};
}

bool m46_claims_have(const struct m46_claims *claims, enum m46_claim_kind kind,
		     const struct m46_object *object, struct m46_attrs attrs)
{
	uint64_t digest;

	if (!claims->count)
		return false;
	digest = m46_claim_digest(kind, object, attrs);
	return bsearch(&digest, claims->digests, claims->count, sizeof(digest), m46_order_u64);
}
