// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The tester of tester.py. Each line of input is "FROM TO FILE FIRST COUNT": send COUNT
 * of FILE's frames on the device FROM, starting at number FIRST, with the wire led
 * to the device TO. Each line of output is what the sinks saw meanwhile: packets of
 * each enum rate_kind, and then octets.
 *
 * A burst fits a veth's ring, and the next waits until it has come back, so no work
 * is spent on packets that are lost.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <err.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "selftests/bench/rate.h"

#define BURST 192
#define PATIENCE_S 5

/* The file holds the size of a slot, and then in each slot a frame's length and the frame. */
struct frames {
	__u32 *words;
	size_t size, count;
};

static volatile struct rate_state *state;
static unsigned int pause_us;

static int ifindex_of(const char *dev)
{
	unsigned int ifindex = if_nametoindex(dev);

	if (!ifindex)
		err(2, "%s", dev);
	return (int)ifindex;
}

static void attach(const struct bpf_object *obj, const char *name, const char *dev)
{
	const struct bpf_program *prog = bpf_object__find_program_by_name(obj, name);

	if (!prog || bpf_xdp_attach(ifindex_of(dev), bpf_program__fd(prog), 0, NULL))
		errx(2, "cannot attach %s to %s", name, dev);
}

static void load(const char *path)
{
	struct bpf_object *obj = bpf_object__open(path);

	if (!obj || bpf_object__load(obj))
		errx(2, "cannot load %s", path);
	state = mmap(NULL, sizeof(*state), PROT_READ | PROT_WRITE, MAP_SHARED,
		     bpf_object__find_map_fd_by_name(obj, ".bss"), 0);
	if (state == MAP_FAILED)
		err(2, "mapping the counters");
	attach(obj, "sink", "lan");
	attach(obj, "sink", "core");
	attach(obj, "wire", "wire");
}

static struct frames frames_map(const char *path)
{
	int fd = open(path, O_RDONLY);
	struct frames frames;
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		err(2, "%s", path);
	frames.size = st.st_size;
	frames.words = mmap(NULL, frames.size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (frames.words == MAP_FAILED || !frames.words[0] || frames.words[0] >= frames.size)
		errx(2, "%s holds no frames", path);
	frames.count = (frames.size - sizeof(__u32)) / frames.words[0];
	close(fd);
	return frames;
}

static bool wait_for_arrivals(__u64 goal)
{
	time_t deadline = time(NULL) + PATIENCE_S;

	while (state->packets[RATE_IP4] + state->packets[RATE_IP6] +
		       state->packets[RATE_IP4_IN_IP6] <
	       goal) {
		if (time(NULL) > deadline)
			return false;
		usleep(pause_us);
	}
	return true;
}

static void send_burst(int fd, struct frames frames, size_t first, unsigned int count)
{
	static struct mmsghdr messages[BURST];
	static struct iovec parts[BURST];

	for (unsigned int i = 0; i < count; i++) {
		__u32 *slot = frames.words + 1 + (first + i) % frames.count * frames.words[0] / 4;

		parts[i] = (struct iovec){ slot + 1, *slot };
		messages[i].msg_hdr = (struct msghdr){ .msg_iov = &parts[i], .msg_iovlen = 1 };
	}
	if (sendmmsg(fd, messages, count, 0) != (int)count)
		err(2, "sending a burst");
}

static void run(int fd, const char *from, const char *path, size_t first, size_t count)
{
	struct sockaddr_ll addr = { .sll_family = AF_PACKET, .sll_ifindex = ifindex_of(from) };
	struct frames frames = frames_map(path);

	if (bind(fd, (struct sockaddr *)&addr, sizeof(addr)))
		err(2, "binding to %s", from);
	for (size_t sent = 0; wait_for_arrivals(sent) && sent < count;) {
		unsigned int burst = count - sent < BURST ? count - sent : BURST;

		send_burst(fd, frames, first + sent, burst);
		sent += burst;
	}
	munmap(frames.words, frames.size);
}

int main(int argc, char **argv)
{
	char from[IF_NAMESIZE], to[IF_NAMESIZE], path[256], first[16], count[16];
	int fd = socket(AF_PACKET, SOCK_RAW, 0), room = 4 << 20;

	if (argc != 3)
		errx(1, "usage: rate_tool OBJECT PAUSE_US");
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof(room)))
		err(2, "packet socket");
	pause_us = strtoul(argv[2], NULL, 10);
	load(argv[1]);
	setlinebuf(stdout);
	puts("ready");
	while (scanf("%15s %15s %255s %15s %15s", from, to, path, first, count) == 5) {
		*state = (struct rate_state){ .out_ifindex = ifindex_of(to) };
		run(fd, from, path, strtoul(first, NULL, 10), strtoul(count, NULL, 10));
		for (int kind = 0; kind < RATE_KINDS; kind++)
			printf("%llu ", state->packets[kind]);
		printf("%llu\n", state->octets);
	}
	return 0;
}
