/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The attributes of "calc" and "doctor". They never leave the tool, so their numbers may change. */
#ifndef M46_LIB_CMD_OBJECTS_DIAGNOSIS_H
#define M46_LIB_CMD_OBJECTS_DIAGNOSIS_H

enum m46_calc_attr {
	M46_CALC_A_UNSPEC,
	M46_CALC_A_GIVEN,
	M46_CALC_A_RULE,
	M46_CALC_A_VIA,
	M46_CALC_A_SID,
	M46_CALC_A_EAM,
	M46_CALC_A_MODE,
	M46_CALC_A_JOINED,
	M46_CALC_A_IPV4,
	M46_CALC_A_IPV6,
	M46_CALC_A_NLRI,
	M46_CALC_A_DROP,
};

enum m46_doctor_attr {
	M46_DOCTOR_A_UNSPEC,
	M46_DOCTOR_A_STRICT,
	M46_DOCTOR_A_ALL,
};

#endif /* M46_LIB_CMD_OBJECTS_DIAGNOSIS_H */
