// SPDX-License-Identifier: GPL-2.0-or-later
/* -batch: a file's commands in order, with runs of rules packed into few messages. */
#include "tools/4map6/tool.h"
#include "tools/lib/cmd/reader.h"

#define PACK_MAX 1024 /* commands, which the daemon runs in one turn of its loop */

struct batch {
	struct m46_tool *tool;
	struct m46_reader reader;
	struct m46_error error;
	unsigned long error_line;

	/* The commands that wait in @nlh, all of one verb. */
	const struct m46_verb *verb;
	unsigned int count;
	struct {
		uint32_t offset;
		unsigned long line;
	} packed[PACK_MAX];
	union {
		struct nlmsghdr nlh;
		char bytes[M46_PACKET_MAX];
	};
};

static int flush(struct batch *batch)
{
	unsigned int count = batch->count;
	struct m46_error error;
	int err;

	if (!count)
		return 0;
	batch->count = 0;
	err = m46_transport_talk(&batch->tool->transport, &batch->nlh, NULL, NULL, &error);
	if (!err)
		return 0;
	while (count > 1 && batch->packed[count - 1].offset > error.offset)
		count--;
	batch->error = error;
	batch->error_line = batch->packed[count - 1].line;
	return err;
}

static int pack(struct batch *batch, const struct m46_message *msg)
{
	struct m46_attrs attrs = m46_message_attrs(&msg->nlh);

	if (batch->verb != msg->command.verb || batch->count == PACK_MAX ||
	    batch->nlh.nlmsg_len + MNL_ATTR_HDRLEN + attrs.len > sizeof(batch->bytes)) {
		int err = flush(batch);

		if (err)
			return err;
	}
	if (!batch->count) {
		batch->verb = msg->command.verb;
		m46_message_begin(batch->bytes, batch->verb);
	}
	batch->packed[batch->count].offset = batch->nlh.nlmsg_len;
	batch->packed[batch->count++].line = batch->reader.line;
	mnl_attr_put(&batch->nlh, msg->command.object->batch_attr | NLA_F_NESTED, attrs.len,
		     attrs.data);
	return 0;
}

static int run_line(struct batch *batch)
{
	struct m46_message msg;
	int err = m46_message_parse(&msg, batch->reader.argc, batch->reader.argv, &batch->error);

	if (err)
		return err;
	if (msg.command.verb->flags & M46_V_BATCH)
		return pack(batch, &msg);
	return flush(batch) ?: m46_tool_run(batch->tool, &msg, &batch->error);
}

static int run_lines(struct batch *batch)
{
	int err = 0;

	while (!err) {
		int got = m46_reader_next(&batch->reader, &batch->error);

		batch->error_line = batch->reader.line;
		if (got <= 0)
			return flush(batch) ?: got;
		if (batch->reader.argc)
			err = run_line(batch);
		/* Whoever writes to a pipe may be waiting for these commands to take effect. */
		if (!err && m46_reader_idle(&batch->reader))
			err = flush(batch);
	}
	/* The lines before a bad one still count, and a failure among them comes first. */
	return flush(batch) ?: err;
}

enum m46_exit m46_tool_batch(struct m46_tool *tool, const char *path)
{
	static struct batch batch;
	int err = m46_reader_open(&batch.reader, path, &batch.error);

	batch.tool = tool;
	if (!err) {
		err = run_lines(&batch);
		m46_reader_close(&batch.reader);
	}
	if (!err)
		return M46_EXIT_OK;
	m46_reader_report(&batch.reader, batch.error_line, batch.error.text);
	return m46_exit_for(&batch.error);
}
