/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Requests to the kernel over netlink, one at a time, with its own words for a refusal. */
#ifndef M46_LIB_NETLINK_REQUEST_H
#define M46_LIB_NETLINK_REQUEST_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdbool.h>

#define M46_NL_RECEIVE_BYTES 32768

struct m46_nl {
	struct mnl_socket *sock;
	uint32_t seq;
	bool interrupted; /* the last dump may have skipped or repeated an object */
	uint8_t repeats;  /* of the present dump, for that reason */
	char error[256];  /* why the last request failed */
};

union m46_nl_buf {
	struct nlmsghdr nlh;
	char bytes[512];
};

/* It may not make requests on the same socket. The first failure is the request's result. */
typedef int m46_nl_fn(const struct nlmsghdr *nlh, void *arg);

int m46_nl_open(struct m46_nl *nl, int protocol);
void m46_nl_close(struct m46_nl *nl);
void m46_nl_set_buffer(struct m46_nl *nl, int bytes);

struct nlmsghdr *m46_nl_begin(void *buf, uint16_t type, uint16_t flags, const void *header,
			      size_t header_len);

/* Sends @request, and gives each reply to @fn, which may be NULL. */
int m46_nl_talk(struct m46_nl *nl, struct nlmsghdr *request, m46_nl_fn *fn, void *arg);

/* The same for a dump, which is taken again if it is interrupted. @fn may see an object twice. */
int m46_nl_dump(struct m46_nl *nl, struct nlmsghdr *request, m46_nl_fn *fn, void *arg);
/* Whether to repeat the dump that has just ended with @err. */
bool m46_nl_dump_again(struct m46_nl *nl, int err);

/* A request in steps: each receive takes one datagram, and returns 1 while there is more. */
int m46_nl_send(struct m46_nl *nl, struct nlmsghdr *request);
int m46_nl_receive(struct m46_nl *nl, m46_nl_fn *fn, void *arg);

/* The result in an NLMSG_ERROR or NLMSG_DONE; a failure's text goes to nl->error. */
int m46_nl_result(struct m46_nl *nl, const struct nlmsghdr *nlh);

/* Returns @err, whose text goes to nl->error. */
int m46_nl_fail(struct m46_nl *nl, int err);

/* Fill in @tb, of @count entries, by attribute type. */
void m46_nl_attrs(const struct nlmsghdr *nlh, size_t header_len, const struct nlattr **tb,
		  size_t count);
void m46_nl_nested(const struct nlattr *nest, const struct nlattr **tb, size_t count);

static inline uint32_t m46_nl_u32(const struct nlattr *attr, uint32_t absent)
{
	return attr ? mnl_attr_get_u32(attr) : absent;
}

/* The id of a generic netlink family, and in @group that of its first multicast group. */
int m46_nl_family(struct m46_nl *nl, const char *name, uint32_t *group);

#endif /* M46_LIB_NETLINK_REQUEST_H */
