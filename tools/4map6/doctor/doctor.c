// SPDX-License-Identifier: GPL-2.0-or-later
/* "doctor": the order of its checks, and those on the daemon itself. */
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6/doctor/device.h"
#include "tools/4map6/doctor/doctor.h"
#include "tools/4map6/doctor/run.h"
#include "tools/lib/cmd/schema/diagnosis.h"

struct listing {
	struct m46_doctor *doctor;
	const struct m46_object *object;
	m46_doctor_fn *fn;
	void *arg;
};

static int on_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	const struct listing *listing = arg;

	m46_attrs_index(listing->object->fields, attrs, tb);
	return listing->fn(listing->doctor, tb, listing->arg);
}

int m46_doctor_list(struct m46_doctor *doctor, const struct m46_object *object, m46_doctor_fn *fn,
		    void *arg)
{
	struct listing listing = { doctor, object, fn, arg };
	union m46_nl_buf buf = { 0 };
	int err = m46_transport_talk(doctor->transport,
				     m46_message_begin(&buf, m46_verb_find(object, "show")),
				     on_reply, &listing, doctor->error);

	return !doctor->daemon && err == -EOPNOTSUPP ? 0 : err;
}

/* A namespace that has a name has a unit of its own. */
struct m46_shell_word m46_doctor_unit(void)
{
	char unit[sizeof("4map6d@") + NAME_MAX] = "4map6d";
	DIR *dir = opendir(M46_NETNS_DIR);
	const struct dirent *entry;
	struct stat ours, named;

	if (!dir)
		return m46_shell_quote(unit);
	while (!stat("/proc/self/ns/net", &ours) && (entry = readdir(dir)))
		if (!fstatat(dirfd(dir), entry->d_name, &named, 0) && named.st_dev == ours.st_dev &&
		    named.st_ino == ours.st_ino)
			snprintf(unit, sizeof(unit), "4map6d@%s", entry->d_name);
	closedir(dir);
	return m46_shell_quote(unit);
}

static int take_settings(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	for (const struct m46_field *field = m46_set_object.fields; field->name; field++)
		doctor->settings[field->attr] =
			m46_nl_u32(tb[field->attr], m46_field_default(field));
	return 0;
}

static void check_module(struct m46_doctor *doctor, const char *why)
{
	struct m46_findings *findings = &doctor->findings;

	if (doctor->status[M46_STATUS_A_SLOW_PATH] != M46_SLOW_PATH_TUN ||
	    doctor->settings[M46_SET_SLOW_PATH] == M46_SLOW_PATH_TUN)
		return;
	m46_found(findings, M46_CHECK_NO_MODULE, M46_WARNING, M46_VIF_NAME,
		  "the VIF is a TUN device, which is slower and stops with the daemon: %s", why);
	m46_mend(findings, "%s4map6 set slow-path module",
		 access("/sys/module/4map6", F_OK) ? "dkms install 4map6/" M46_VERSION " && " : "");
}

static void check_room(struct m46_doctor *doctor)
{
	uint32_t left_out = doctor->status[M46_STATUS_A_RULES_NO_ROOM];
	bool by_count = doctor->status[M46_STATUS_A_RULES] >= doctor->settings[M46_SET_MAX_RULES];
	const struct m46_field *limit = m46_field_find(
		m46_set_object.fields, by_count ? M46_SET_MAX_RULES : M46_SET_TABLE_SIZE);
	uint64_t more = 2 * ((uint64_t)doctor->settings[limit->attr] + (by_count ? left_out : 0));

	if (!left_out)
		return;
	m46_found(&doctor->findings, M46_CHECK_TABLE_FULL, M46_PROBLEM, limit->name,
		  "%u leaves no room for %u of the learnt rules", doctor->settings[limit->attr],
		  left_out);
	m46_mend(&doctor->findings, "4map6 set %s %u", limit->name,
		 (uint32_t)m46_min(more, (uint64_t)(limit->max ?: UINT32_MAX)));
}

static int take_status(struct m46_doctor *doctor, const struct nlattr *const *tb, void *why_not)
{
	const struct nlattr *why_tun = tb[M46_STATUS_A_SLOW_PATH_WHY];

	for (const struct m46_field *field = m46_status_object.fields; field->name; field++)
		if (field->type == M46_T_U32 || field->type == M46_T_ENUM)
			doctor->status[field->attr] = m46_nl_u32(tb[field->attr], 0);
	if (!tb[M46_STATUS_A_READY] || !mnl_attr_get_u8(tb[M46_STATUS_A_READY]))
		m46_error_set(why_not, 0, "%s",
			      tb[M46_STATUS_A_WHY] ? mnl_attr_get_str(tb[M46_STATUS_A_WHY]) :
						     "starting");
	check_module(doctor, why_tun ? mnl_attr_get_str(why_tun) : "no reason is given");
	check_room(doctor);
	return 0;
}

static int read_links(struct m46_doctor *doctor)
{
	int err = m46_nl_open(&doctor->nl, NETLINK_ROUTE) ?:
			  m46_links_read(&doctor->nl, &doctor->links);

	if (err)
		return m46_error_set(doctor->error, err, "cannot list the links: %s",
				     doctor->nl.error);
	doctor->roles = calloc(doctor->links.count + 1, sizeof(*doctor->roles));
	if (!doctor->roles)
		return m46_error_set(doctor->error, -ENOMEM, "out of memory");
	for (size_t i = 0; i < doctor->links.count; i++)
		if (m46_link_is_vif(&doctor->links.list[i]))
			doctor->vif = &doctor->links.list[i];
	return 0;
}

static int note_interface(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	doctor->has_interfaces = true;
	return 0;
}

static int examine_data_plane(struct m46_doctor *doctor)
{
	int err = m46_doctor_list(doctor, &m46_interface_object, note_interface, NULL);

	if (!err)
		err = m46_doctor_rules(doctor) ?: m46_doctor_interfaces(doctor);
	if (err)
		return err;
	m46_doctor_links(doctor);
	m46_doctor_gro_lists(doctor);
	m46_doctor_sysctls(doctor);
	return m46_doctor_tc_filters(doctor);
}

static int examine(struct m46_doctor *doctor)
{
	struct m46_findings *findings = &doctor->findings;
	int err = m46_transport_open(doctor->transport, doctor->error);
	struct m46_error why_not = {};

	if (err == -ECONNREFUSED) {
		m46_found(findings, M46_CHECK_NO_DAEMON, M46_PROBLEM, "4map6d", "%s%s",
			  "it is not running in this network namespace",
			  doctor->vif ? ", so packets that need the VIF are lost" : "");
		m46_mend(findings, "systemctl start %s", m46_doctor_unit().s);
		m46_doctor_sysctls(doctor);
		return 0;
	}
	doctor->daemon = !doctor->transport->module;
	if (!err)
		err = m46_doctor_list(doctor, &m46_set_object, take_settings, NULL) ?:
			      m46_doctor_list(doctor, &m46_status_object, take_status, &why_not);
	/* A daemon that only passes paths on, as a reflector may, has no VIF. */
	if (!err && doctor->vif)
		err = examine_data_plane(doctor);
	if (!err && *why_not.text && !findings->total[M46_PROBLEM]) {
		m46_found(findings, M46_CHECK_NOT_READY, M46_PROBLEM, "4map6d", "%s", why_not.text);
		m46_mend(findings, "journalctl -e -u %s", m46_doctor_unit().s);
	}
	return err || !doctor->daemon ? err : m46_doctor_sessions(doctor);
}

int m46_doctor_run(struct m46_transport *transport, bool json, struct m46_attrs args,
		   struct m46_error *error)
{
	struct m46_doctor doctor = { .transport = transport, .error = error };
	const unsigned long *total = doctor.findings.total;
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	int err = m46_printer_open(&doctor.findings.printer, json, true, error);

	if (err)
		return err;
	m46_attrs_index(m46_doctor_object.fields, args, tb);
	doctor.findings.all = tb[M46_DOCTOR_A_ALL];
	err = read_links(&doctor) ?: examine(&doctor);
	err = m46_findings_close(&doctor.findings, err, error);
	m46_nl_close(&doctor.nl);
	free(doctor.links.list);
	free(doctor.roles);
	if (!err && (total[M46_PROBLEM] || (tb[M46_DOCTOR_A_STRICT] && total[M46_WARNING])))
		return m46_error_set(error, -EUCLEAN, "the router needs attention");
	return err;
}
