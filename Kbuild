# SPDX-License-Identifier: GPL-2.0-or-later
# The kernel module: make -C <kernel build tree> M=$PWD

obj-m := 4map6.o
ccflags-y := -I$(src)
# Stable kernels renamed this field too, so the version does not tell.
ccflags-y += $(shell grep -qs 'netns_local:' $(srctree)/include/linux/netdevice.h && \
	echo -DM46_HAVE_NETNS_LOCAL)

4map6-y := $(addprefix kmod/,main.o link.o xmit.o host.o store.o netlink.o nl_rule.o nl_prefix.o \
	nl_settings.o nl_egress.o)
4map6-y += core/aftr.o core/subscriber.o kmod/nl_aftr.o
4map6-y += kmod/nl_ce.o core/ce.o
4map6-y += kmod/nl_binding.o $(addprefix core/,binding.o binding_read.o binding_rule.o)
4map6-y += core/follow.o core/fragments.o
4map6-y += kmod/nl_tree.o core/mroute.o core/multicast.o
4map6-y += $(addprefix core/,egress.o error4.o error6.o icmp_build.o icmp_type.o ingress.o options.o \
	parse.o pmap.o reassembly.o refuse.o rule.o share.o softwire.o split.o table.o trie.o upper.o vif.o)
