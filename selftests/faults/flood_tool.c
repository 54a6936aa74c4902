// SPDX-License-Identifier: GPL-2.0-or-later
/* flood_tool ADDRESS SECONDS: 1500-octet datagrams with DF clear, to many ports, at full speed. */
#include <arpa/inet.h>
#include <err.h>
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	static const char payload[1472];
	struct sockaddr_in to = { .sin_family = AF_INET };
	int fd = socket(AF_INET, SOCK_DGRAM, 0), dont = IP_PMTUDISC_DONT;

	if (argc != 3 || inet_pton(AF_INET, argv[1], &to.sin_addr) != 1)
		errx(1, "usage: flood_tool ADDRESS SECONDS");
	if (fd < 0 || setsockopt(fd, IPPROTO_IP, IP_MTU_DISCOVER, &dont, sizeof(dont)))
		err(1, "socket");
	alarm(strtoul(argv[2], NULL, 10) ?: 1);
	for (unsigned int n = 0;; n++) {
		to.sin_port = htons(10000 + n % 256);
		sendto(fd, payload, sizeof(payload), 0, (struct sockaddr *)&to, sizeof(to));
	}
}
