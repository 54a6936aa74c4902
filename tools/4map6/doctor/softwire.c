// SPDX-License-Identifier: GPL-2.0-or-later
/* Softwires: their ends must lead into the VIF, and a CE needs a way out. */
#include "core/table/addr.h"
#include "tools/4map6/doctor/routes.h"
#include "tools/lib/cmd/schema/ce.h"
#include "uapi/4map6_aftr.h"

static void check_end(struct m46_doctor *doctor, const struct nlattr *addr)
{
	struct m46_prefix6 end = { .len = 128 };
	const struct m46_link *link = NULL;
	struct m46_fib_route route;

	memcpy(end.addr, mnl_attr_get_payload(addr), sizeof(end.addr));
	if (!m46_fib_lookup(&doctor->nl, AF_INET6, end.addr, &route) && route.type == RTN_LOCAL)
		link = m46_link_at(&doctor->links, route.oifs[0]);
	if (!link) {
		m46_doctor_own_prefix(doctor, &end);
		return;
	}
	m46_found(&doctor->findings, M46_CHECK_OWN_ROUTE, M46_PROBLEM, m46_prefix6_text(&end).s,
		  "this end of our softwires is an address of %s, so the VIF gets nothing for it",
		  link->name);
	m46_mend(&doctor->findings, "ip -6 addr flush dev %s to %s", m46_shell_quote(link->name).s,
		 m46_prefix6_text(&end).s);
}

static int take_settings(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	struct m46_softwires *softwires = arg;

	softwires->br_address = tb[M46_SET_BR_ADDRESS];
	if (softwires->br_address)
		check_end(doctor, tb[M46_SET_BR_ADDRESS]);
	return 0;
}

static int take_ce(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	struct m46_softwires *softwires = arg;

	softwires->ce = m46_nl_u32(tb[M46_CE_A_MODE], M46_MODE_ENCAP);
	if (tb[M46_CE_A_IPV6])
		check_end(doctor, tb[M46_CE_A_IPV6]);
	return 0;
}

static int take_aftr(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	struct m46_softwires *softwires = arg;

	softwires->aftr = tb[M46_AFTR_A_ADDRESS];
	if (softwires->aftr)
		check_end(doctor, tb[M46_AFTR_A_ADDRESS]);
	return 0;
}

int m46_doctor_softwire_ends(struct m46_doctor *doctor, struct m46_softwires *softwires)
{
	int err = m46_doctor_list(doctor, &m46_set_object, take_settings, softwires);

	if (!err)
		err = m46_doctor_list(doctor, &m46_ce_object, take_ce, softwires);
	return err ?: m46_doctor_list(doctor, &m46_aftr_object, take_aftr, softwires);
}

bool m46_softwires_note(struct m46_softwires *softwires, const struct m46_target *target)
{
	bool encap = target->mode == M46_MODE_ENCAP;

	if (softwires->ce == M46_MODE_TRANSLATE && target->kind == M46_KIND_PREFIX && !encap) {
		softwires->way_out = true;
		return true;
	}
	if (!m46_kind_is_softwire(target->kind))
		return false;
	softwires->way_out |= target->kind == M46_KIND_BR && softwires->ce == M46_MODE_ENCAP;
	softwires->encapsulates |= encap;
	return encap || softwires->ce == M46_MODE_TRANSLATE;
}

void m46_doctor_softwires(struct m46_doctor *doctor, const struct m46_softwires *softwires)
{
	struct m46_findings *findings = &doctor->findings;

	if (softwires->ce && !softwires->way_out) {
		m46_found(findings, M46_CHECK_NO_WAY_OUT, M46_PROBLEM, "ce",
			  "no rule of its mode leads to a border relay or an AFTR");
		m46_mend(findings, "4map6 rule add 0.0.0.0/0 %s",
			 softwires->ce == M46_MODE_ENCAP ? "br ADDRESS" :
							   "via PREFIX mode translate");
	}
	if (softwires->encapsulates && !softwires->br_address && softwires->ce != M46_MODE_ENCAP) {
		m46_found(
			findings, M46_CHECK_NO_PREFIX, M46_PROBLEM, "br-address",
			"there are rules or bindings for tunnels, but no tunnel end of ours to send from");
		m46_mend(findings, "4map6 set br-address ADDRESS");
	}
}
