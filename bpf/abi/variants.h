/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The builds of the link hooks, and the features of each. They differ in nothing else. */
#ifndef M46_BPF_ABI_VARIANTS_H
#define M46_BPF_ABI_VARIANTS_H

#include "core/features.h"

#define M46_VARIANT_PLAIN 0U
#define M46_VARIANT_FULL M46_FEATURE_SOFTWIRES

#endif /* M46_BPF_ABI_VARIANTS_H */
