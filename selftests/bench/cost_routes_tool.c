// SPDX-License-Identifier: GPL-2.0-or-later
/* Puts a table into the kernel, through one gateway, several times faster than "ip -batch". */
#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdbool.h>

#include "selftests/bench/cost.h"

#define BATCH 256
#define MESSAGE_MAX 64

static size_t put_route(void *at, const struct cost_route *route, __be32 gateway, bool ack)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(at);
	struct rtmsg *rtm = mnl_nlmsg_put_extra_header(nlh, sizeof(*rtm));

	nlh->nlmsg_type = RTM_NEWROUTE;
	nlh->nlmsg_flags = NLM_F_REQUEST | NLM_F_CREATE | NLM_F_EXCL | (ack ? NLM_F_ACK : 0);
	*rtm = (struct rtmsg){ .rtm_family = AF_INET,
			       .rtm_dst_len = route->len,
			       .rtm_table = RT_TABLE_MAIN,
			       .rtm_protocol = RTPROT_STATIC,
			       .rtm_type = RTN_UNICAST };
	mnl_attr_put_u32(nlh, RTA_DST, htonl(route->addr));
	mnl_attr_put_u32(nlh, RTA_GATEWAY, gateway);
	return nlh->nlmsg_len;
}

/* Only the last message asks for an answer, so any other answer is an error. */
static void add_routes(struct mnl_socket *nl, const struct cost_route *routes, size_t count,
		       __be32 gateway)
{
	char buf[BATCH * MESSAGE_MAX] __attribute__((aligned(NLMSG_ALIGNTO)));
	ssize_t len = 0;

	for (size_t i = 0; i < count; i++)
		len += put_route(buf + len, &routes[i], gateway, i == count - 1);
	if (mnl_socket_sendto(nl, buf, len) < 0)
		err(2, "sending routes");
	len = mnl_socket_recvfrom(nl, buf, sizeof(buf));
	if (len < 0 || mnl_cb_run(buf, len, 0, 0, NULL, NULL) < 0)
		err(2, "adding a route");
}

int main(int argc, char **argv)
{
	struct mnl_socket *nl = mnl_socket_open(NETLINK_ROUTE);
	struct cost_input routes;
	__be32 gateway;

	if (argc != 3 || inet_pton(AF_INET, argv[2], &gateway) != 1)
		errx(1, "usage: cost_routes_tool ROUTES GATEWAY");
	if (!nl)
		err(2, "netlink");
	routes = cost_input_map(argv[1], sizeof(struct cost_route));
	for (size_t at = 0; at < routes.count; at += BATCH)
		add_routes(nl, (const struct cost_route *)routes.data + at,
			   routes.count - at < BATCH ? routes.count - at : BATCH, gateway);
	mnl_socket_close(nl);
	return 0;
}
