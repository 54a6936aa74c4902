/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a BPF program may be built without: it defines M46_FEATURES as the set that it has.
 * The module and the daemon always have all of them.
 */
#ifndef M46_CORE_FEATURES_H
#define M46_CORE_FEATURES_H

#define M46_FEATURE_SOFTWIRES 1U

#ifdef __bpf__
#define m46_built_with(feature) ((M46_FEATURES & (feature)) != 0)
#else
#define m46_built_with(feature) 1
#endif

#endif /* M46_CORE_FEATURES_H */
