# SPDX-License-Identifier: GPL-2.0-or-later
# The kernel module: make -C <kernel build tree> M=$PWD

obj-m := 4map6.o
ccflags-y := -I$(src)

# Stable and vendor kernels take changes from later ones, so kmod/compat.h goes by what the headers
# have and not by the version. m46-probe NAME, HEADER, TEXT defines M46_HAVE_NAME if TEXT is there.
m46-probe = $(shell grep -qsw '$3' $(srctree)/include/$2 && echo -DM46_HAVE_$1)
m46-have := $(call m46-probe,GSO_H,net/gso.h,skb_gso_segment)
m46-have += $(call m46-probe,NETDEV_LOCK_H,net/netdev_lock.h,netdev_lockdep_set_classes)
m46-have += $(call m46-probe,NETNS_IMMUTABLE,linux/netdevice.h,netns_immutable:1)
m46-have += $(call m46-probe,NEWLINK_PARAMS,net/rtnetlink.h,struct rtnl_newlink_params)
ccflags-y += $(m46-have)

4map6-y := $(addprefix kmod/,host.o link.o main.o netlink.o nl_aftr.o nl_binding.o nl_ce.o \
	nl_egress.o nl_guard.o nl_prefix.o nl_rule.o nl_settings.o nl_tree.o store.o xmit.o)
4map6-y += core/pmap.o core/settings.o
4map6-y += $(addprefix core/table/,binding.o binding_read.o binding_rule.o ce.o guard.o rule.o \
	share.o table.o target.o trie.o)
4map6-y += $(addprefix core/vif/,aftr.o egress.o error4.o error6.o follow.o fragments.o \
	icmp_build.o icmp_type.o ingress.o mroute.o multicast.o options.o parse.o reassembly.o \
	refuse.o softwire.o split.o subscriber.o upper.o vif.o)
