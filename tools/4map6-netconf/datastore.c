// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads and changes the daemon for the sessions, one at a time, and keeps their edits in force. */
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/4map6-netconf/session.h"
#include "tools/lib/clock.h"

#define TICK_MS 250
#define RETRY_MS 2000

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static struct m46_yang *yang;
static struct m46_nc_record record;
static const struct m46_nc_record *claimant; /* what the change in progress makes of it */
static struct m46_yang_scope unsaved; /* B4s whose bindings have changed since the last edit */
static uint32_t holder;		      /* of NETCONF's lock, or 0 */

/* Two streams, so that a flood of changes cannot crowd out the news of a reload. */
static int reloads = -1, changes = -1;
static bool forgotten; /* the daemon may lack some of the record */
static uint64_t retry_ms;

/* While there are subscribers: the configuration as they were last told of it. */
static struct lyd_node *told;
static struct m46_yang_scope unheard; /* B4s whose entries there may be out of date */
static bool telling, untold;
static uint64_t tell_ms;

static int refuse(struct m46_nc_fault *fault, int err, const struct m46_error *error)
{
	NC_ERR tag = NC_ERR_OP_FAILED;

	if (err == -EINVAL || err == -EEXIST || err == -ERANGE)
		tag = NC_ERR_INVALID_VALUE;
	else if (err == -ENOSPC || err == -ENOMEM || err == -E2BIG)
		tag = NC_ERR_RES_DENIED;
	snprintf(fault->path, sizeof(fault->path), "%s", yang->error_path);
	return m46_nc_refuse(fault, tag, NULL, "%s", error->text);
}

static int sync_table(struct m46_nc_fault *fault)
{
	struct m46_error error;
	int err = reloads < 0 ? 0 : m46_yang_table_sync(yang, &error);

	return err ? refuse(fault, err, &error) : 0;
}

static int read_running(unsigned int flags, struct lyd_node **tree, struct m46_nc_fault *fault)
{
	struct m46_error error;
	int err;

	*tree = NULL;
	if (reloads < 0)
		return m46_nc_refuse(fault, NC_ERR_OP_FAILED, NULL, "4map6d is not running");
	err = m46_yang_get(yang, flags, tree, &error);
	return err ? refuse(fault, err, &error) : 0;
}

static void on_claim(const struct lyd_node *node, enum m46_claim_kind kind, uint64_t digest)
{
	m46_nc_claims_note(&record, claimant, node, kind, digest);
}

static int apply(const struct lyd_node *old, struct lyd_node **new,
		 const struct m46_nc_record *next, struct m46_error *error)
{
	claimant = next;
	return m46_yang_apply(yang, old, new, error);
}

/* The edit is on the disk before the daemon changes, but counts there only after that. */
static int commit(const struct lyd_node *old, struct lyd_node **new,
		  const struct m46_nc_record *next, struct m46_nc_fault *fault)
{
	int err = m46_nc_journal_stage(&record, yang->scope, next);
	struct lyd_node *back = NULL;
	struct m46_error error;

	if (err)
		return m46_nc_refuse(fault, NC_ERR_OP_FAILED, NULL, "cannot save the edit: %s",
				     strerror(-err));
	err = apply(old, new, next, &error);
	if (err) {
		m46_nc_journal_abandon();
		return refuse(fault, err, &error);
	}
	err = m46_nc_journal_commit();
	if (!err)
		return 0;
	if ((old && lyd_dup_siblings(old, NULL, LYD_DUP_RECURSIVE, &back)) ||
	    apply(*new, &back, &record, &error))
		m46_nc_refuse(fault, NC_ERR_ROLLBACK_FAILED, NULL,
			      "the edit is in force, but is not saved: %s", strerror(-err));
	else
		m46_nc_refuse(fault, NC_ERR_OP_FAILED, NULL, "cannot save the edit: %s",
			      strerror(-err));
	lyd_free_all(back);
	return -1;
}

static int finish(const struct m46_nc_change *change, const struct lyd_node *old,
		  struct lyd_node **new, struct m46_nc_fault *fault)
{
	struct m46_nc_record from = { record.written, yang->scope ? NULL : record.found }, next;
	struct m46_error error;
	int err;

	if (change && m46_nc_edit(new, change->config, change->operation, fault))
		return -1;
	if (!change || change->test_only) {
		err = change ? m46_yang_check(yang, new, &error) : apply(old, new, &record, &error);
		if (!err && !change)
			m46_nc_claims_commit(NULL);
		return err ? refuse(fault, err, &error) : 0;
	}
	if (m46_nc_record_add(&from, old, *new, change->config, &next))
		return m46_nc_no_memory(fault);
	err = commit(old, new, &next, fault);
	if (!err)
		m46_nc_claims_commit(
			m46_nc_same_instance(record.written, next.written) ? yang->scope : NULL);
	if (!err && !yang->scope) {
		m46_nc_record_free(&record);
		record = next;
		return 0;
	}
	if (!err && m46_nc_record_join(&record, yang->scope, &next))
		m46_log("out of memory: what the edit has deleted may come back");
	m46_nc_record_free(&next);
	return err;
}

/*
 * An edit reads only the entries that it names, and those in which the record has to follow what
 * commands and lifetimes have done. A mere test reads all, since the daemon will not be asked.
 */
static int narrow(const struct m46_nc_change *change, struct m46_nc_fault *fault)
{
	static struct m46_yang_scope scope;

	if (!change || change->test_only || forgotten)
		return 0;
	if (sync_table(fault))
		return -1;
	if (!m46_nc_entries(record.written))
		m46_yang_scope_clear(&unsaved);
	scope = unsaved;
	m46_nc_edit_scope(change->config, change->operation, &scope);
	yang->scope = scope.all ? NULL : &scope;
	return 0;
}

/*
 * Each of our commands has raised the table's version by one. If it has gone further, somebody may
 * even have put back what we changed, which no comparison of the copies would show.
 */
static void catch_up(const struct m46_nc_change *change)
{
	uint64_t expected = yang->table.version + yang->table.sent;
	struct m46_nc_fault ignored;

	m46_yang_scope_clear(&unsaved);
	if (!sync_table(&ignored) && yang->table.version == expected)
		m46_yang_scope_clear(&unsaved);
	else if (!change || forgotten)
		unsaved.all = true;
	else
		m46_nc_edit_scope(change->config, change->operation, &unsaved);
}

/*
 * With no @change, this only replays the record. While that fails, an edit starts from the replay,
 * so that it loses none of the record and can mend it.
 */
static int transact(const struct m46_nc_change *change, struct m46_nc_fault *fault)
{
	struct lyd_node *old = NULL, *new = NULL;
	struct m46_error error;
	int err = m46_yang_lock(yang, &error);

	if (err)
		return refuse(fault, err, &error);
	/* Of bindings and MAP rules, a replay leaves alone the kind that no edit has touched. */
	if (!change && m46_yang_br_kind(record.found) == M46_YANG_BR_AUTO)
		yang->br = m46_yang_br_kind(record.written);
	err = narrow(change, fault) ?: read_running(0, &old, fault);
	yang->br = M46_YANG_BR_AUTO;
	if (!err && old && lyd_dup_siblings(old, NULL, LYD_DUP_RECURSIVE, &new))
		err = m46_nc_no_memory(fault);
	if (!err && forgotten)
		err = m46_nc_record_replay(&record, &new, fault);
	if (!err)
		err = finish(change, old, &new, fault);
	if (!err && !(change && change->test_only)) {
		catch_up(change);
		forgotten = false;
		untold = true;
	}
	yang->scope = NULL;
	m46_nc_claims_abandon();
	m46_yang_unlock(yang);
	lyd_free_all(old);
	lyd_free_all(new);
	return err;
}

static void restore(void)
{
	static char last[sizeof(((struct m46_nc_fault *)0)->text)];
	struct m46_nc_fault fault = {};
	uint64_t start_ms = m46_now_ms();

	if (!record.written && !record.found) {
		forgotten = false;
	} else if (!transact(NULL, &fault)) {
		m46_log("the saved edits are in force: %lu added, %lu changed, %lu removed",
			yang->added, yang->changed, yang->removed);
	} else {
		if (strcmp(last, fault.text) != 0)
			m46_log("the saved edits are not in force: %s", fault.text);
		retry_ms = m46_now_ms() + RETRY_MS + 10 * (m46_now_ms() - start_ms);
	}
	memcpy(last, fault.text, sizeof(last));
}

/* Bindings and MAP rules are both told of, though a datastore can show only one kind. */
static int read_news(bool whole, struct lyd_node **now, struct m46_nc_fault *fault)
{
	int err;

	yang->br = M46_YANG_BR_BOTH;
	yang->scope = whole ? NULL : &unheard;
	err = read_running(0, now, fault);
	yang->br = M46_YANG_BR_AUTO;
	yang->scope = NULL;
	return err;
}

static int tell(struct m46_nc_fault *fault)
{
	uint64_t start_ms = m46_now_ms();
	int err = sync_table(fault);
	bool whole = !telling || unheard.all;
	struct lyd_node *now = NULL;

	err = err ?: read_news(whole, &now, fault);
	/* A table that has a new name, or has come or gone, is news in every entry. */
	if (!err && !whole && !m46_nc_same_instance(told, now)) {
		lyd_free_all(now);
		err = read_news(whole = true, &now, fault);
	}
	if (!err) {
		struct lyd_node *rest = whole ? NULL : m46_nc_slice_cut(told, &unheard);

		if ((telling && m46_nc_events(told, now)) || m46_nc_ce_event(yang, telling))
			m46_nc_subscribers_drop("no memory for a notification");
		m46_nc_slice_join(now, rest);
		m46_yang_scope_clear(&unheard);
		lyd_free_all(told);
		told = now;
		telling = true;
		untold = false;
	}
	/* However busy the daemon, this takes no more than half the time. */
	tell_ms = 2 * m46_now_ms() - start_ms;
	return err;
}

static void disconnect(void)
{
	if (reloads >= 0)
		close(reloads);
	if (changes >= 0)
		close(changes);
	reloads = changes = -1;
}

static void listen_to_daemon(void)
{
	int reloaded = reloads < 0 ? -1 : m46_nc_watch_drain(reloads);
	int changed = changes < 0 ? -1 : m46_nc_watch_drain(changes);

	if (reloaded < 0 || changed < 0) {
		if (reloads >= 0)
			m46_log("4map6d has ended; waiting for it");
		/* What the next daemon has under the same keys may be its file's. */
		m46_nc_claims_suspend();
		disconnect();
		reloads = m46_nc_watch_open("monitor config");
		changes = reloads < 0 ? -1 : m46_nc_watch_open("monitor binding rule ce");
		if (changes < 0)
			disconnect();
	}
	untold |= changed || reloaded;
	if (reloaded) {
		forgotten = true;
		yang->table.known = false;
		retry_ms = 0;
	}
}

static void enter(void)
{
	pthread_mutex_lock(&turn);
	listen_to_daemon();
	if (forgotten && reloads >= 0 && m46_now_ms() >= retry_ms)
		restore();
	yang->error_path[0] = '\0';
}

static int leave(int ret)
{
	m46_transport_close(&yang->transport);
	ly_err_clean(yang->ctx, NULL);
	pthread_mutex_unlock(&turn);
	return ret;
}

int m46_nc_datastore_open(struct m46_yang *engine, const char *path, struct m46_error *error)
{
	int err = m46_nc_journal_open(engine, path, &record, error);

	if (err)
		return err;
	yang = engine;
	yang->claim = on_claim;
	yang->table.watchers[0] = &unsaved;
	yang->table.watchers[1] = &unheard;
	enter();
	if (reloads < 0)
		m46_log("4map6d is not running; waiting for it");
	return leave(0);
}

void *m46_nc_datastore_follow(void *unused)
{
	for (;;) {
		struct m46_nc_fault fault;
		struct pollfd fds[2];

		enter();
		if (!m46_nc_has_subscribers()) {
			lyd_free_all(told);
			told = NULL;
			telling = false;
		} else if (untold && m46_now_ms() >= tell_ms) {
			tell(&fault);
		}
		fds[0] = (struct pollfd){ reloads, POLLIN };
		fds[1] = (struct pollfd){ untold ? -1 : changes, POLLIN };
		leave(0);
		poll(fds, 2, TICK_MS);
	}
	return NULL;
}

void m46_nc_datastore_halt(void)
{
	pthread_mutex_lock(&turn);
}

int m46_nc_get(unsigned int flags, struct lyd_node **tree, struct m46_nc_fault *fault)
{
	enter();
	return leave(read_running(flags, tree, fault));
}

static int refuse_locked(struct m46_nc_fault *fault, NC_ERR tag)
{
	fault->holder = holder;
	return m46_nc_refuse(fault, tag, NULL, "session %u has the lock", holder);
}

int m46_nc_change(const struct m46_nc_change *change, struct m46_nc_fault *fault)
{
	struct m46_nc_fault ignored;
	int err;

	enter();
	if (holder && holder != change->session && !change->test_only)
		return leave(refuse_locked(fault, NC_ERR_IN_USE));
	/* Told as their sum, an edit and what came before it could cancel. */
	if (telling && untold && !change->test_only)
		tell(&ignored);
	err = transact(change, fault);
	if (err || change->test_only)
		return leave(err);
	m46_log("session %u: %lu added, %lu changed, %lu removed", change->session, yang->added,
		yang->changed, yang->removed);
	m46_nc_edit_scope(change->config, change->operation, &unheard);
	/* At once, so that the next edit cannot hide this one. */
	if (telling)
		tell(&ignored);
	return leave(0);
}

int m46_nc_lock(uint32_t session, struct m46_nc_fault *fault)
{
	enter();
	if (holder)
		return leave(refuse_locked(fault, NC_ERR_LOCK_DENIED));
	holder = session;
	return leave(0);
}

bool m46_nc_release(uint32_t session)
{
	bool held;

	pthread_mutex_lock(&turn);
	held = holder == session;
	if (held)
		holder = 0;
	pthread_mutex_unlock(&turn);
	return held;
}

int m46_nc_subscribe(struct m46_nc_session *session, struct lyd_node *filter,
		     struct m46_nc_fault *fault)
{
	enter();
	if ((!telling || untold) && tell(fault))
		return leave(-1);
	if (!m46_nc_session_subscribe(session, filter))
		return leave(m46_nc_refuse(fault, NC_ERR_OP_FAILED, NULL,
					   "this session has a subscription already"));
	return leave(0);
}
