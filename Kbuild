# SPDX-License-Identifier: GPL-2.0-or-later
# The kernel module: make -C <kernel build tree> M=$PWD

obj-m := 4map6.o
ccflags-y := -I$(src)
# Stable kernels renamed this field too, so the version does not tell.
ccflags-y += $(shell grep -qs 'netns_local:' $(srctree)/include/linux/netdevice.h && \
	echo -DM46_HAVE_NETNS_LOCAL)

4map6-y := $(addprefix kmod/,host.o link.o main.o netlink.o nl_aftr.o nl_binding.o nl_ce.o \
	nl_egress.o nl_prefix.o nl_rule.o nl_settings.o nl_tree.o store.o xmit.o)
4map6-y += core/pmap.o core/settings.o
4map6-y += $(addprefix core/table/,binding.o binding_read.o binding_rule.o ce.o rule.o share.o \
	table.o target.o trie.o)
4map6-y += $(addprefix core/vif/,aftr.o egress.o error4.o error6.o follow.o fragments.o \
	icmp_build.o icmp_type.o ingress.o mroute.o multicast.o options.o parse.o reassembly.o \
	refuse.o softwire.o split.o subscriber.o upper.o vif.o)
