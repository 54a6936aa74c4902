/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The one place that says which release this is. The Makefile reads it too. */
#ifndef M46_VERSION
#define M46_VERSION "0.2.0"
#endif
