/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Two detours that programs with no maps make for the hooks. Having none, they can outlast the
 * version that attached them without holding on to its table.
 *
 * The VIF hook sits on the VIF's ingress, in the one place that every release takes over as it
 * starts. What the kernel sends out of the VIF is offered there, and comes back if it is not taken.
 *
 * Older kernels cannot take away a buffer's mark of encapsulation, which misleads the offloads of
 * some cards. The segmenter is a pair of veths with none: the kernel finishes the work in software,
 * and the other end sends the pieces on to the link in their mark.
 */
#ifndef M46_BPF_SHUTTLE_H
#define M46_BPF_SHUTTLE_H

/* In tc_index. */
#define SHUTTLE_OFFERED 0x4601
#define SHUTTLE_RETURNED 0x4602

/* In the mark, beside the link's index. */
#define SHUTTLE_TO_INGRESS (1U << 31)

#endif /* M46_BPF_SHUTTLE_H */
