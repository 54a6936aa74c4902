/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The options that the signing and validating commands share. */
#ifndef M46_RPKI_ARGS_H
#define M46_RPKI_ARGS_H

#include "tools/4map6-rpki/cli/command.h"
#include "tools/4map6-rpki/object/moa.h"
#include "tools/4map6-rpki/object/roa.h"

#define M46_ARGS_MAX_CHAIN 32
#define M46_ARGS_MAX_TALS 32

struct m46_args {
	const char *command;
	const char *ca, *ca_key, *ca_uri, *crl, *crl_uri, *from, *name, *output, *parent;
	const char *repository, *state, *uri;
	const char *tals[M46_ARGS_MAX_TALS];
	size_t tal_count;
	const char *content_type;
	const char *ca_certs[M46_ARGS_MAX_CHAIN];
	size_t ca_cert_count;
	time_t now;
	time_t valid_s; /* these two are 0 unless given */
	time_t next_update_s;
	bool json, renew, trust_clock;
	const char *fetched;
	char **words;
	int word_count;
};

/* @allowed names long options, with a space around each. These return an exit code. */
int m46_args_parse(struct m46_args *args, int argc, char **argv, const char *allowed);
int m46_args_misuse(const char *what, const char *why);
/* The words, and those in the file of --from. The caller frees @mapping->blocks. */
int m46_args_mapping(const struct m46_args *args, struct m46_mapping *mapping);
/* The caller frees @roa->prefixes. */
int m46_args_roa(const struct m46_args *args, struct m46_roa_content *roa);
int m46_args_resources(const struct m46_args *args, struct m46_resources *set);

static inline int m46_exit_code(int err)
{
	return err ? M46_RPKI_EXIT_FAILED : 0;
}

#endif /* M46_RPKI_ARGS_H */
