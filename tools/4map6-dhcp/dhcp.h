/* SPDX-License-Identifier: GPL-2.0-or-later */
/* 4map6-dhcp: a client's news becomes lines of configuration, and the daemon is made to agree. */
#ifndef M46_DHCP_H
#define M46_DHCP_H

#include "tools/lib/addr.h"
#include "tools/lib/cmd/transport.h"
#include "tools/lib/dhcp6/message.h"

#define M46_DELEGATIONS_MAX 16
#define M46_DHCP_LINE_MAX 256

/* One "add" command. Its text is made from numbers only, and never copied from the network. */
struct m46_line {
	char text[M46_DHCP_LINE_MAX];
	const struct m46_object *object;
	uint32_t attrs[32];
	size_t attrs_len;
	bool running;	/* the daemon has just this */
	bool displaced; /* it has something else in this one's place */
};

struct m46_lines {
	struct m46_line *at;
	size_t count;
};

int m46_lines_add(struct m46_lines *lines, struct m46_error *error, const char *fmt, ...)
	M46_PRINTF(3, 4);
int m46_lines_append(struct m46_lines *lines, const struct m46_line *line, struct m46_error *error);
const struct m46_line *m46_lines_find(const struct m46_lines *lines, const struct m46_line *line);
void m46_lines_free(struct m46_lines *lines);
/* The line's request, with @verb in place of "add" unless it is NULL. */
int m46_line_parse(const char *text, const char *verb, struct m46_message *msg,
		   struct m46_error *error);
void m46_line_index(const struct m46_line *line, const struct nlattr **tb);

struct m46_delegation {
	struct m46_prefix6 prefix;
	bool deprecated;
	uint32_t seen; /* when a reply last had it, by the client's clock */
};

/* The newest comes first. */
struct m46_delegations {
	struct m46_delegation at[M46_DELEGATIONS_MAX];
	size_t count;
};

/* Each of these is applied whole or not at all, whatever becomes of the other. */
enum m46_service {
	M46_SERVICE_SOFTWIRE,
	M46_SERVICE_MULTICAST,
	M46_SERVICES,
};

/* What a client has said. */
struct m46_news {
	struct m46_delegations delegations;
	struct m46_buf options;	  /* as on the wire */
	bool about[M46_SERVICES]; /* the others stay as they are */
	bool stateless;		  /* an Information-request brought the multicast prefixes */
	bool no_nat;
};

/* These add to @news. For dhclient, its delegations and @stateless must be as known so far. */
int m46_news_dhclient(struct m46_news *news, struct m46_error *error);
int m46_news_reply(struct m46_news *news, const char *path, struct m46_error *error);
int m46_news_word(struct m46_news *news, const char *word, struct m46_error *error);

/* The lines that the options ask for; none if there are no such options. */
int m46_derive_softwire(const struct m46_news *news, struct m46_lines *lines,
			struct m46_error *error);
int m46_derive_multicast(const struct m46_news *news, struct m46_lines *lines,
			 struct m46_error *error);
/* Whether the prefix of the CE in @lines is still delegated. */
bool m46_softwire_is_leased(const struct m46_lines *lines, const struct m46_delegations *held);

/* What is remembered of one interface. */
struct m46_memory {
	char path[128];
	struct m46_delegations delegations;
	bool stateless;
	struct m46_lines wanted[M46_SERVICES];
	struct m46_lines added[M46_SERVICES]; /* by us, or about to be */
};

/* The directory of this network namespace's files. */
int m46_memory_directory(char *path, size_t size, struct m46_error *error);
/* Makes it, and waits for other runs. The lock lasts until the program ends. */
int m46_memory_lock(const char *directory, struct m46_error *error);
int m46_memory_load(struct m46_memory *memory, struct m46_error *error);
int m46_memory_save(const struct m46_memory *memory, struct m46_error *error);
void m46_memory_free(struct m46_memory *memory);

struct m46_run {
	struct m46_transport transport; /* not open if there is no daemon */
	bool dry;			/* print the commands, and change nothing */
	struct m46_memory memory;
};

/* Makes the daemon have @wanted in place of what we added before. A failure is undone. */
int m46_reconcile(struct m46_run *run, enum m46_service service, struct m46_lines *wanted,
		  struct m46_error *error);

#endif /* M46_DHCP_H */
