/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the cost benchmark's tools, BPF programs and cost_rig.py agree on. */
#ifndef M46_BENCH_COST_H
#define M46_BENCH_COST_H

#include <linux/types.h>

#define COST_FRAMES 16
#define COST_VLAN_TAG 0x81000064
#define COST_FLAT_SLOTS (1U << 24)

/* Binding N has PSID N % 64 of the address N / 64 in the pool, and the Nth /56 for its B4. */
#define COST_POOL 0x64400000
#define COST_PSID_LEN 6

/* The headers before UDP. The remote address is the destination in the first, else the source. */
enum cost_layout {
	COST_IP4,
	COST_VLAN_IP4, /* the driver adds the tag */
	COST_IP6,
	COST_IP6_IP4,
	COST_TO_B4,   /* COST_IP4, for each binding of bench_bindings.py */
	COST_FROM_B4, /* COST_IP6_IP4, likewise */
};

/* A frame for remote address 0 behind egress 0. After these octets it is all zeros. */
struct cost_frame {
	__u16 len;
	__u16 ethernet[7];
	__u64 headers[9];
};

struct cost_traffic {
	__u32 layout;
	__u32 frame_count;
	struct cost_frame frames[COST_FRAMES];
};

/* What differs from one packet to the next. */
struct cost_flow {
	__be32 addr;
	__be16 egress; /* the third group of its IPv6 address */
	__sum16 ip_check;
	__sum16 udp_check;
	__u16 frame;
	__be16 subnet; /* the fourth group of a B4's address */
	__be16 port;
};

struct cost_state {
	struct cost_traffic traffic;
	__u32 flows;
	__u32 next;
	__u32 len;  /* of the frame that the driver last made */
	__u32 hits; /* packets for which a yardstick found a route */
};

struct cost_lpm_key {
	__u32 len;
	__be32 addr;
};

#ifndef __bpf__
#include <err.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* The records in the files of lib/tables.py. */
struct cost_route {
	__u32 addr;
	__u32 len;
	__u32 egress;
};

struct cost_destination {
	__u32 addr;
	__u32 egress;
};

struct cost_input {
	void *data;
	size_t count;
};

static inline struct cost_input cost_input_map(const char *path, size_t record_size)
{
	int fd = open(path, O_RDONLY);
	struct cost_input input;
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		err(2, "%s", path);
	input.count = st.st_size / record_size;
	input.data = mmap(NULL, st.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (input.data == MAP_FAILED || !input.count)
		errx(2, "%s: expected records of %zu octets", path, record_size);
	close(fd);
	return input;
}
#endif

#endif /* M46_BENCH_COST_H */
