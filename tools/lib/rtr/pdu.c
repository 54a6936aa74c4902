// SPDX-License-Identifier: GPL-2.0-or-later
/* The RTR codec: a table row for each type, with its legal lengths, reader and writer. */
#include <stdarg.h>
#include <stdio.h>

#include "core/table/rule.h"
#include "tools/lib/addr.h"
#include "tools/lib/rtr/pdu.h"

#define MOA_FIXED_LEN 28
#define MOA_ENTRY_LEN 5	       /* as the draft's text has it */
#define MOA_PADDED_ENTRY_LEN 8 /* as its figure has it */
#define QUOTE_MAX 3072	       /* holds any MOA PDU */
#define TEXT_MAX 512
#define FLAG_ANNOUNCE 1

struct reading {
	struct m46_cur body;
	uint16_t word; /* the header's */
	struct m46_rtr_pdu *pdu;
	union m46_record_room *room;
	struct m46_rtr_fault *fault;
};

struct format {
	const char *name;
	uint32_t min_len, max_len;
	bool has_session;
	int (*read)(struct reading *in);
	void (*write)(const struct m46_rtr_pdu *pdu, struct m46_buf *out);
};

int m46_rtr_refuse(struct m46_rtr_fault *fault, enum m46_rtr_code code, const char *fmt, ...)
{
	va_list args;

	fault->code = code;
	va_start(args, fmt);
	vsnprintf(fault->text, sizeof(fault->text), fmt, args);
	va_end(args);
	return -EBADMSG;
}

#define corrupt(in, ...) m46_rtr_refuse((in)->fault, M46_RTR_CORRUPT_DATA, __VA_ARGS__)

static int read_serial(struct reading *in)
{
	return m46_cur_u32(&in->body, &in->pdu->serial);
}

static void write_serial(const struct m46_rtr_pdu *pdu, struct m46_buf *out)
{
	m46_buf_u32(out, pdu->serial);
}

static int read_end(struct reading *in)
{
	struct m46_rtr_timers *timers = &in->pdu->timers;

	if (read_serial(in) || m46_cur_u32(&in->body, &timers->refresh_s) ||
	    m46_cur_u32(&in->body, &timers->retry_s))
		return -EBADMSG;
	return m46_cur_u32(&in->body, &timers->expire_s);
}

static void write_end(const struct m46_rtr_pdu *pdu, struct m46_buf *out)
{
	m46_buf_u32(out, pdu->serial);
	m46_buf_u32(out, pdu->timers.refresh_s);
	m46_buf_u32(out, pdu->timers.retry_s);
	m46_buf_u32(out, pdu->timers.expire_s);
}

static int read_flags(struct reading *in)
{
	uint8_t flags;

	if (m46_cur_u8(&in->body, &flags))
		return -EBADMSG;
	in->pdu->announce = flags & FLAG_ANNOUNCE;
	return 0;
}

static int read_roa(struct reading *in)
{
	struct m46_roa roa = { .addr.len = in->pdu->type == M46_RTR_IPV4_PREFIX ? 4 : 16 };
	const char *why;

	if (read_flags(in) || m46_cur_u8(&in->body, &roa.len) ||
	    m46_cur_u8(&in->body, &roa.max_len) || m46_cur_skip(&in->body, 1) ||
	    m46_cur_copy(&in->body, roa.addr.bytes, roa.addr.len) ||
	    m46_cur_u32(&in->body, &roa.asn))
		return -EBADMSG;
	in->pdu->record = m46_roa_pack(in->room, &roa);
	why = m46_roa_check(&roa);
	return why ? corrupt(in, "%s: %s", m46_record_text(in->pdu->record).s, why) : 0;
}

static void write_roa(const struct m46_rtr_pdu *pdu, struct m46_buf *out)
{
	struct m46_roa roa = m46_roa_unpack(pdu->record);

	m46_buf_u8(out, pdu->announce ? FLAG_ANNOUNCE : 0);
	m46_buf_u8(out, roa.len);
	m46_buf_u8(out, roa.max_len);
	m46_buf_u8(out, 0);
	m46_buf_put(out, roa.addr.bytes, roa.addr.len);
	m46_buf_u32(out, roa.asn);
}

static int read_key(struct reading *in)
{
	in->pdu->announce = in->word >> 8 & FLAG_ANNOUNCE;
	in->pdu->record = m46_key_pack(in->room, in->body.at, in->body.left);
	return 0;
}

static int read_counted(struct m46_cur *body, struct m46_cur *field)
{
	uint32_t len;

	return m46_cur_u32(body, &len) ? -EBADMSG : m46_cur_slice(body, len, field);
}

static void write_counted(struct m46_buf *out, struct m46_cur field, uint32_t max)
{
	uint32_t len = m46_min(field.left, max);

	m46_buf_u32(out, len);
	m46_buf_put(out, field.at, len);
}

static int read_error(struct reading *in)
{
	if (read_counted(&in->body, &in->pdu->quote) || read_counted(&in->body, &in->pdu->text) ||
	    in->body.left)
		return corrupt(in, "Error Report whose inner lengths do not add up");
	return 0;
}

static void write_error(const struct m46_rtr_pdu *pdu, struct m46_buf *out)
{
	write_counted(out, pdu->quote, QUOTE_MAX);
	write_counted(out, pdu->text, TEXT_MAX);
}

static int read_block(struct reading *in, size_t entry_len, struct m46_prefix4 *block)
{
	const char *why;

	*block = (struct m46_prefix4){ .len = 0 };
	if (m46_cur_u8(&in->body, &block->len) ||
	    m46_cur_skip(&in->body, entry_len - MOA_ENTRY_LEN) ||
	    m46_cur_copy(&in->body, &block->addr, sizeof(block->addr)))
		return -EBADMSG;
	why = m46_check_prefix4(block);
	return why ? corrupt(in, "MOA prefix %s: %s", m46_prefix4_text(*block).s, why) : 0;
}

static int read_moa(struct reading *in)
{
	struct m46_prefix4 blocks[M46_MOA_MAX_BLOCKS];
	struct m46_prefix6 mapping = { .len = 0 };
	size_t entry_len;
	const char *why;
	uint8_t count;

	if (read_flags(in) || m46_cur_u8(&in->body, &mapping.len) ||
	    m46_cur_u8(&in->body, &count) || m46_cur_skip(&in->body, 1) ||
	    m46_cur_copy(&in->body, mapping.addr, sizeof(mapping.addr)))
		return -EBADMSG;
	entry_len = count && !(in->body.left % count) ? in->body.left / count : 0;
	if (entry_len != MOA_ENTRY_LEN && entry_len != MOA_PADDED_ENTRY_LEN)
		return corrupt(
			in,
			"MOA PDU with count %u and %zu octets of prefixes: expected 5 or 8 for each",
			count, in->body.left);
	why = m46_check_prefix6(&mapping);
	if (why)
		return corrupt(in, "mapping prefix %s: %s", m46_prefix6_text(&mapping).s, why);
	for (unsigned int i = 0; i < count; i++)
		if (read_block(in, entry_len, &blocks[i]))
			return -EBADMSG;
	in->pdu->record =
		m46_moa_pack(in->room, &mapping, blocks, m46_moa_canonicalize(blocks, count));
	return 0;
}

static void write_moa(const struct m46_rtr_pdu *pdu, struct m46_buf *out)
{
	struct m46_prefix6 mapping = m46_moa_mapping_prefix(pdu->record);
	unsigned int count = m46_moa_count(pdu->record);

	m46_buf_u8(out, pdu->announce ? FLAG_ANNOUNCE : 0);
	m46_buf_u8(out, mapping.len);
	m46_buf_u8(out, count);
	m46_buf_u8(out, 0);
	m46_buf_put(out, mapping.addr, sizeof(mapping.addr));
	for (unsigned int i = 0; i < count; i++) {
		struct m46_prefix4 block = m46_moa_block(pdu->record, i);

		m46_buf_u8(out, block.len);
		m46_buf_put(out, &block.addr, sizeof(block.addr));
	}
}

static const struct format *format_of(enum m46_rtr_type type, uint8_t version)
{
	static const struct format standard[] = {
		[M46_RTR_SERIAL_NOTIFY] = { "Serial Notify", 12, 12, true, read_serial,
					    write_serial },
		[M46_RTR_SERIAL_QUERY] = { "Serial Query", 12, 12, true, read_serial,
					   write_serial },
		[M46_RTR_RESET_QUERY] = { "Reset Query", 8, 8, false, NULL, NULL },
		[M46_RTR_CACHE_RESPONSE] = { "Cache Response", 8, 8, true, NULL, NULL },
		[M46_RTR_IPV4_PREFIX] = { "IPv4 Prefix", 20, 20, false, read_roa, write_roa },
		[M46_RTR_IPV6_PREFIX] = { "IPv6 Prefix", 32, 32, false, read_roa, write_roa },
		[M46_RTR_END_OF_DATA] = { "End of Data", 24, 24, true, read_end, write_end },
		[M46_RTR_CACHE_RESET] = { "Cache Reset", 8, 8, false, NULL, NULL },
		[M46_RTR_ROUTER_KEY] = { "Router Key", 32, M46_RTR_PDU_MAX, false, read_key, NULL },
		[M46_RTR_ERROR_REPORT] = { "Error Report", 16, M46_RTR_PDU_MAX, false, read_error,
					   write_error },
	};
	static const struct format moa = {
		.name = "MOA PDU",
		.min_len = MOA_FIXED_LEN + MOA_ENTRY_LEN,
		.max_len = MOA_FIXED_LEN + MOA_PADDED_ENTRY_LEN * M46_MOA_MAX_BLOCKS,
		.read = read_moa,
		.write = write_moa,
	};
	static const struct format unknown = { .min_len = M46_RTR_HEADER_LEN,
					       .max_len = M46_RTR_PDU_MAX };
	static const struct format old_end = { "End of Data", 12,	   12,
					       true,	      read_serial, write_serial };

	/* Version 0 (RFC 6810) has no timers, router keys or MOAs. */
	if (!version && type == M46_RTR_END_OF_DATA)
		return &old_end;
	if (!version && (type == M46_RTR_MOA || type == M46_RTR_ROUTER_KEY))
		return &unknown;
	if (type == M46_RTR_MOA)
		return &moa;
	return type < ARRAY_SIZE(standard) && standard[type].name ? &standard[type] : &unknown;
}

struct header {
	uint8_t version;
	enum m46_rtr_type type;
	uint16_t word; /* a Session ID, an error code, or reserved */
	uint32_t len;
};

static int read_header(const struct m46_rtr_dialect *dialect, struct m46_cur *bytes,
		       struct header *header)
{
	uint8_t type;

	if (m46_cur_u8(bytes, &header->version) || m46_cur_u8(bytes, &type) ||
	    m46_cur_u16(bytes, &header->word) || m46_cur_u32(bytes, &header->len))
		return -EBADMSG;
	header->type =
		type == dialect->moa_type && type > M46_RTR_ERROR_REPORT ? M46_RTR_MOA : type;
	return 0;
}

static bool length_fits(const struct header *header)
{
	const struct format *format = format_of(header->type, header->version);

	return header->len >= format->min_len && header->len <= format->max_len;
}

size_t m46_rtr_frame(const struct m46_rtr_dialect *dialect, const uint8_t *bytes, size_t have)
{
	struct m46_cur cur = { bytes, have };
	struct header header;

	if (read_header(dialect, &cur, &header))
		return M46_RTR_HEADER_LEN;
	if (length_fits(&header))
		return header.len;
	return header.len > M46_RTR_HEADER_LEN && header.len <= QUOTE_MAX && header.len <= have ?
		       header.len :
		       M46_RTR_HEADER_LEN;
}

/* RFC 8210 section 7 */
static int check_version(const struct m46_rtr_dialect *dialect, const struct header *header,
			 struct m46_rtr_fault *fault)
{
	if (header->version == dialect->version || header->type == M46_RTR_ERROR_REPORT)
		return 0;
	if (!dialect->negotiated &&
	    (header->version < dialect->version || header->type == M46_RTR_SERIAL_NOTIFY))
		return 0;
	return m46_rtr_refuse(fault,
			      dialect->negotiated ? M46_RTR_UNEXPECTED_VERSION :
						    M46_RTR_UNSUPPORTED_VERSION,
			      "version %u: expected %u", header->version, dialect->version);
}

int m46_rtr_decode(const struct m46_rtr_dialect *dialect, struct m46_cur bytes,
		   struct m46_rtr_pdu *pdu, union m46_record_room *room,
		   struct m46_rtr_fault *fault)
{
	struct reading in = { bytes, 0, pdu, room, fault };
	const struct format *format;
	struct header header;

	*pdu = (struct m46_rtr_pdu){ .timers = M46_RTR_DEFAULT_TIMERS };
	*fault = (struct m46_rtr_fault){ M46_RTR_CORRUPT_DATA, "truncated PDU" };
	if (read_header(dialect, &in.body, &header))
		return -EBADMSG;
	pdu->type = header.type;
	pdu->version = header.version;
	in.word = header.word;
	format = format_of(header.type, header.version);
	if (check_version(dialect, &header, fault))
		return -EBADMSG;
	if (!length_fits(&header) || header.len != bytes.left)
		return corrupt(&in, "%s cannot have length %u", m46_rtr_type_name(header.type),
			       header.len);
	if (!format->name && !header.version)
		return m46_rtr_refuse(fault, M46_RTR_UNSUPPORTED_TYPE,
				      "version 0 has no PDU of type %u", bytes.at[1]);
	if (!format->name)
		return m46_rtr_refuse(fault, M46_RTR_UNSUPPORTED_TYPE,
				      "PDU type %u is unknown; MOAs are expected as type %u",
				      header.type, dialect->moa_type);
	if (format->has_session)
		pdu->session = header.word;
	else if (header.type == M46_RTR_ERROR_REPORT)
		pdu->code = header.word;
	return format->read ? format->read(&in) : 0;
}

void m46_rtr_encode(const struct m46_rtr_dialect *dialect, const struct m46_rtr_pdu *pdu,
		    struct m46_buf *out)
{
	const struct format *format = format_of(pdu->type, dialect->version);
	size_t start = out->len;

	m46_buf_u8(out, dialect->version);
	m46_buf_u8(out, pdu->type == M46_RTR_MOA ? dialect->moa_type : pdu->type);
	m46_buf_u16(out, format->has_session ? pdu->session : pdu->code);
	m46_buf_u32(out, 0);
	if (format->write)
		format->write(pdu, out);
	if (!out->overflow)
		m46_buf_u32(&(struct m46_buf){ .data = out->data + start + 4, .size = 4 },
			    out->len - start);
}

enum m46_rtr_type m46_rtr_type_of(const struct m46_record *record)
{
	if (record->kind != M46_RECORD_ROA)
		return record->kind == M46_RECORD_MOA ? M46_RTR_MOA : M46_RTR_ROUTER_KEY;
	return m46_roa_unpack(record).addr.len == 4 ? M46_RTR_IPV4_PREFIX : M46_RTR_IPV6_PREFIX;
}

bool m46_rtr_timers_clamp(struct m46_rtr_timers *timers)
{
	struct m46_rtr_timers given = *timers;

	/* Data must not outlast what the cache said. Only 0 and 1 leave no time for a refresh. */
	timers->expire_s = given.expire_s < 2 ? 600 : m46_min(given.expire_s, 172800);
	timers->refresh_s = m46_min(m46_max(given.refresh_s, 1), 86400);
	timers->retry_s = m46_min(m46_max(given.retry_s, 1), 7200);
	if (timers->refresh_s >= timers->expire_s)
		timers->refresh_s = timers->expire_s / 2;
	if (timers->retry_s >= timers->expire_s)
		timers->retry_s = timers->expire_s / 2;
	return !memcmp(&given, timers, sizeof(given));
}

const char *m46_rtr_type_name(enum m46_rtr_type type)
{
	const char *name = format_of(type, M46_RTR_VERSION)->name;

	return name ? name : "PDU";
}

const char *m46_rtr_code_name(unsigned int code)
{
	static const char *const names[] = {
		[M46_RTR_CORRUPT_DATA] = "Corrupt Data",
		[M46_RTR_INTERNAL_ERROR] = "Internal Error",
		[M46_RTR_NO_DATA] = "No Data Available",
		[M46_RTR_INVALID_REQUEST] = "Invalid Request",
		[M46_RTR_UNSUPPORTED_VERSION] = "Unsupported Protocol Version",
		[M46_RTR_UNSUPPORTED_TYPE] = "Unsupported PDU Type",
		[M46_RTR_UNKNOWN_WITHDRAWAL] = "Withdrawal of Unknown Record",
		[M46_RTR_DUPLICATE] = "Duplicate Announcement Received",
		[M46_RTR_UNEXPECTED_VERSION] = "Unexpected Protocol Version",
	};

	return code < ARRAY_SIZE(names) ? names[code] : "an unknown error";
}

void m46_rtr_error_text(const struct m46_rtr_pdu *pdu, char *out, size_t size)
{
	snprintf(out, size, "%s (code %u)%s%.*s", m46_rtr_code_name(pdu->code), pdu->code,
		 pdu->text.left ? ": " : "", (int)pdu->text.left,
		 pdu->text.left ? (const char *)pdu->text.at : "");
	for (; *out; out++)
		if (*out < ' ' || *out > '~')
			*out = '?';
}
