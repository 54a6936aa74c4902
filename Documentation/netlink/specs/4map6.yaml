# SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note
name: 4map6
protocol: genetlink-legacy
version: 1
uapi-header: 4map6.h
c-family-name: m46-genl-name
c-version-name: m46-genl-version
doc: |
  The rules, prefixes and settings of a network namespace's 4map6 link. Every
  operation fails with ENODEV where there is no such link. Numbers that are
  skipped here belong to 4map6d, which speaks the same family on a Unix socket.

definitions:
  - name: prefix4
    type: struct
    doc: Bits beyond the length are zero, and so is the padding.
    members:
      - {name: addr, type: binary, len: 4, display-hint: ipv4}
      - {name: len, type: u8}
      - {name: pad, type: binary, len: 3}
  - name: prefix6
    type: struct
    doc: Bits beyond the length are zero, and so is the padding.
    members:
      - {name: addr, type: binary, len: 16, display-hint: ipv6}
      - {name: len, type: u8}
      - {name: pad, type: binary, len: 3}
  - name: tree
    type: struct
    doc: What the link does with (source,group). An address that the entry lacks is zero.
    members:
      - {name: group, type: binary, len: 4, display-hint: ipv4}
      - {name: source, type: binary, len: 4, display-hint: ipv4}
      - {name: group6, type: binary, len: 16, display-hint: ipv6}
      - {name: send, type: binary, len: 32, doc: The outer sources of up to two copies.}
      - {name: accept, type: binary, len: 16, display-hint: ipv6}
  - name: mode
    type: enum
    name-prefix: m46-mode-
    entries: [any, encap, translate]
  - name: slow-path
    type: enum
    name-prefix: m46-slow-path-
    entries: [auto, module, tun]
  - name: source-check
    type: enum
    name-prefix: m46-source-check-
    entries: [loose, strict, "off"]
  - name: routes
    type: enum
    name-prefix: m46-routes-
    entries: [exact, none]
  - name: udp-zero
    type: enum
    name-prefix: m46-udp-zero-
    entries: [compute, drop, keep]
  - name: egress-kind
    type: enum
    name-prefix: m46-egress-
    entries: [{name: prefix, value: 1}, sid, eam, map, br, binding]
  - name: errors
    type: enum
    name-prefix: m46-errors-
    entries: ["off", "on", icmpv4, icmpv6]
  - name: switch
    type: enum
    name-prefix: m46-
    entries: ["off", "on"]
  - name: iid
    type: enum
    name-prefix: m46-iid-
    entries: [rfc, draft-03]
  - name: owner
    type: enum
    name-prefix: m46-owner-
    entries: [learnt, file, command]
  - name: origin
    type: enum
    name-prefix: m46-origin-
    entries: [static, bgp, adopted, kernel]
  - name: mov
    type: enum
    name-prefix: m46-mov-
    entries: [unchecked, valid, not-found, invalid]
  - name: path-state
    type: enum
    name-prefix: m46-path-
    entries: [active, backup, rejected, unreachable, no-room]

attribute-sets:
  - name: settings
    name-prefix: m46-set-
    attributes:
      - {name: slow-path, value: 3, type: u32, enum: slow-path, doc: Not tun.}
      - {name: prefer, value: 5, type: u32, enum: mode, doc: Not any.}
      - {name: source-check, type: u32, enum: source-check}
      - {name: routes, type: u32, enum: routes, doc: Always none.}
      - {name: ipv6-min-mtu, type: u32, checks: {min: 1280, max: 65535}}
      - {name: udp-zero-checksum, type: u32, enum: udp-zero}
      - {name: icmp-source, type: u32, byte-order: big-endian, display-hint: ipv4}
      - {name: max-rules, value: 16, type: u32, checks: {min: 1}}
      - {name: table-size, type: u32, checks: {min: 4, max: 2048}, doc: In MiB.}
      - {name: icmp-rate, type: u32, checks: {max: 1000000}, doc: Errors a second.}
      - {name: mss-clamp, type: u32, checks: {max: 65495}, doc: "0 for none, or from 536."}
      - {name: br-address, value: 24, type: binary, display-hint: ipv6, checks: {exact-len: 16}}
      - {name: hairpin, type: u32, enum: switch}
      - {name: softwire-errors, type: u32, enum: errors}
      - {name: max-bindings, type: u32, checks: {min: 1}}
      - {name: softwire-icmp, type: u32, enum: switch}
      - {name: softwire-mtu, type: u32, checks: {max: 65535}, doc: "0 for none, or from 1240."}
      - {name: multicast-hop-limit, value: 31, type: u32, checks: {min: 2, max: 254}}
      - {name: multicast-scope, type: u32, enum: switch}
  - name: setting-names
    name-prefix: m46-set-
    attributes:
      - {name: slow-path, value: 3, type: flag}
      - {name: prefer, value: 5, type: flag}
      - {name: source-check, type: flag}
      - {name: routes, type: flag}
      - {name: ipv6-min-mtu, type: flag}
      - {name: udp-zero-checksum, type: flag}
      - {name: icmp-source, type: flag}
      - {name: max-rules, value: 16, type: flag}
      - {name: table-size, type: flag}
      - {name: icmp-rate, type: flag}
      - {name: mss-clamp, type: flag}
      - {name: br-address, value: 24, type: flag}
      - {name: hairpin, type: flag}
      - {name: softwire-errors, type: flag}
      - {name: max-bindings, type: flag}
      - {name: softwire-icmp, type: flag}
      - {name: softwire-mtu, type: flag}
      - {name: multicast-hop-limit, value: 31, type: flag}
      - {name: multicast-scope, type: flag}
  - name: prefix
    name-prefix: m46-prefix-a-
    attributes:
      - {name: prefix, type: binary, struct: prefix6}
      - {name: mode, type: u32, enum: mode}
      - {name: remote, type: flag, doc: "A source to accept, and not a prefix of ours."}
      - {name: owner, type: u32, enum: owner}
  - name: sid
    name-prefix: m46-sid-a-
    attributes:
      - {name: prefix, type: binary, struct: prefix6}
      - {name: locator-len, type: u32, checks: {max: 128}}
      - {name: owner, type: u32, enum: owner}
  - name: rule
    name-prefix: m46-rule-a-
    attributes:
      - {name: prefix, type: binary, struct: prefix4}
      - {name: local, type: flag}
      - {name: via, type: binary, struct: prefix6}
      - {name: sid, type: binary, struct: prefix6}
      - {name: eam, type: binary, struct: prefix6}
      - {name: mode, type: u32, enum: mode}
      - name: batch
        type: nest
        nested-attributes: batch-member
        multi-attr: true
        doc: |
          One rule in each, and nothing else in the message. They are applied in
          order until one fails; NLMSGERR_ATTR_OFFS then points at or into that one.
      - {name: address, type: u32, byte-order: big-endian, display-hint: ipv4}
      - {name: source, type: u32, enum: origin}
      - {name: peer, type: binary, doc: As a filter it matches no rule of the module's.}
      - {name: mov, type: u32, enum: mov}
      - {name: state, type: u32, enum: path-state}
      - {name: owner, value: 15, type: u32, enum: owner}
      - {name: replace, type: flag}
      - {name: map, value: 24, type: binary, struct: prefix6, doc: It needs ea-len and mode.}
      - {name: br, type: binary, display-hint: ipv6, checks: {exact-len: 16}}
      - {name: ea-len, type: u32, checks: {max: 48}}
      - {name: psid-offset, type: u32, checks: {max: 16}}
      - {name: psid-len, type: u32, checks: {max: 16}}
      - {name: psid, type: u32, doc: Only where the EA bits carry none.}
      - {name: iid, type: u32, enum: iid}
  - name: batch-member
    subset-of: rule
    attributes:
      - name: prefix
      - name: local
      - name: via
      - name: sid
      - name: eam
      - name: mode
      - name: owner
      - name: replace
      - name: map
      - name: br
      - name: ea-len
      - name: psid-offset
      - name: psid-len
      - name: psid
      - name: iid
  - name: ce
    name-prefix: m46-ce-a-
    attributes:
      - {name: prefix, type: binary, struct: prefix6}
      - {name: map, type: binary, struct: prefix6}
      - {name: block, type: binary, struct: prefix4}
      - {name: lw4o6, type: u32, byte-order: big-endian, display-hint: ipv4}
      - {name: ds-lite, type: flag}
      - {name: ea-len, type: u32, checks: {max: 48}}
      - {name: psid-offset, type: u32, checks: {max: 16}}
      - {name: psid-len, type: u32, checks: {max: 16}}
      - {name: psid, type: u32}
      - {name: mode, type: u32, enum: mode}
      - {name: iid, type: u32, doc: 1 for the interface ID of draft 03.}
      - {name: nat, type: u32, doc: 'Only 4map6d, which gives an owner, may leave it at 1.'}
      - {name: owner, type: u32, enum: owner}
      - {name: ipv4, type: u32, byte-order: big-endian, display-hint: ipv4}
      - {name: ipv4-prefix, type: binary, struct: prefix4}
      - {name: ipv6, type: binary, display-hint: ipv6}
      - {name: ipv6-prefix, type: binary, struct: prefix6}
      - {name: port-count, type: u32}
      - {name: range-count, type: u32}
      - {name: ports, type: string, multi-attr: true, doc: The first 64 ranges.}
  - name: status
    name-prefix: m46-status-a-
    attributes:
      - {name: unspec, value: 0, type: pad}
      - {name: ready, type: u8, doc: 1 if the link is up.}
      - {name: why, type: string}
      - {name: version, type: string}
      - {name: slow-path, type: u32, enum: slow-path}
      - {name: rules, type: u32}
      - {name: table-kib, value: 9, type: u32}
      - {name: bindings, value: 16, type: u32}
      - {name: bindings-version, type: u64}
      - {name: bindings-changed, type: u64, doc: Seconds since 1970.}
      - {name: bindings-expired, type: u64}
  - name: binding
    name-prefix: m46-binding-a-
    attributes:
      - {name: address, type: u32, byte-order: big-endian, display-hint: ipv4}
      - {name: psid, type: u32}
      - {name: psid-len, type: u32}
      - {name: psid-offset, type: u32}
      - {name: b4, type: binary, struct: prefix6}
      - {name: br-address, type: binary, display-hint: ipv6, checks: {exact-len: 16}}
      - {name: lifetime, type: u32, doc: In seconds.}
      - {name: replace, type: flag, doc: 'Whatever has these ports, or if nothing has.'}
      - {name: batch, type: nest, nested-attributes: binding, multi-attr: true}
      - {name: port, type: u32}
      - {name: block, type: binary, struct: prefix4}
      - {name: b4-address, type: binary, display-hint: ipv6, checks: {exact-len: 16}}
      - {name: expires-in, type: u32}
      - {name: expired, type: flag}
      - {name: owner, type: u32, enum: owner}
  - name: egress
    name-prefix: m46-egress-a-
    attributes:
      - {name: unspec, value: 0, type: pad}
      - {name: prefix, type: binary, struct: prefix6}
      - {name: kind, type: u32, enum: egress-kind}
      - {name: packets, type: u64}
      - {name: octets, type: u64}
      - {name: limit, type: u32}
      - {name: rx-packets, type: u64}
      - {name: rx-octets, type: u64}
  - name: guard
    name-prefix: m46-guard-a-
    attributes:
      - {name: unspec, value: 0, type: pad}
      - {name: drop, type: binary, struct: prefix4, multi-attr: true}
      - {name: accept, type: binary, struct: prefix4, multi-attr: true}
      - {name: remove, type: binary, struct: prefix4, multi-attr: true}
  - name: tunnel
    name-prefix: m46-tunnel-a-
    attributes:
      - {name: unspec, value: 0, type: pad}
      - {name: config, type: binary, doc: struct m46_aftr_config.}
      - {name: query, type: binary, doc: struct m46_subscriber_query.}
  - name: tree
    name-prefix: m46-tree-a-
    attributes:
      - {name: unspec, value: 0, type: pad}
      - {name: entry, type: binary, struct: tree}
      - {name: packets, type: u64}
      - {name: octets, type: u64}
  - name: stats
    name-prefix: m46-stats-a-
    attributes:
      - {name: vif, value: 3, type: nest, nested-attributes: counters}
  - name: sample
    name-prefix: m46-sample-a-
    attributes:
      - {name: reason, type: u32, doc: The number of its counter.}
      - {name: head, type: binary, doc: 'From the IP header on, 128 octets at most.'}
  - name: counters
    name-prefix: m46-
    attributes:
      - {name: ok, value: 0, type: pad}
      - {name: translated-4to6, type: u64}
      - {name: translated-6to4, type: u64}
      - {name: encapsulated, type: u64}
      - {name: decapsulated, type: u64}
      - {name: hairpinned, type: u64}
      - {name: error-relayed, type: u64}
      - {name: error-sent, type: u64}
      - {name: error-limited, type: u64}
      - {name: split, type: u64}
      - {name: reassembled, type: u64}
      - {name: pass-not-ours, type: u64}
      - {name: pass-native, type: u64}
      - {name: pass-uncommon, type: u64}
      - {name: pass-ttl, type: u64}
      - {name: pass-mtu, type: u64}
      - {name: pass-no-route, type: u64}
      - {name: pass-neighbour, type: u64}
      - {name: pass-device, type: u64}
      - {name: pass-offload, type: u64}
      - {name: drop-malformed, type: u64}
      - {name: drop-checksum, type: u64}
      - {name: drop-no-rule, type: u64}
      - {name: drop-no-prefix, type: u64}
      - {name: drop-not-our-prefix, type: u64}
      - {name: drop-not-local, type: u64}
      - {name: drop-source-unknown, type: u64}
      - {name: drop-source-strict, type: u64}
      - {name: drop-inner-mismatch, type: u64}
      - {name: drop-mode, type: u64}
      - {name: drop-illegal-address, type: u64}
      - {name: drop-well-known-prefix, type: u64}
      - {name: drop-ttl-expired, type: u64}
      - {name: drop-too-big, type: u64}
      - {name: drop-protocol, type: u64}
      - {name: drop-icmp-type, type: u64}
      - {name: drop-icmp-quote, type: u64}
      - {name: drop-icmp-fragment, type: u64}
      - {name: drop-udp-zero-checksum, type: u64}
      - {name: drop-source-route, type: u64}
      - {name: drop-segments-left, type: u64}
      - {name: drop-extension-header, type: u64}
      - {name: drop-ecn, type: u64}
      - {name: drop-reassembly, type: u64}
      - {name: drop-offload, type: u64}
      - {name: drop-no-buffer, type: u64}
      - {name: drop-vif-queue, type: u64}
      - {name: link-chatter, type: u64}
      - {name: echo-answered, type: u64}
      - {name: drop-spoofed-address, type: u64}
      - {name: drop-spoofed-port, type: u64}
      - {name: drop-port-unassigned, type: u64}
      - {name: drop-no-binding, type: u64}
      - {name: drop-no-port, type: u64}
      - {name: drop-hairpin-off, type: u64}
      - {name: drop-fragment, type: u64}
      - {name: drop-fragment-limit, type: u64}
      - {name: drop-fragment-conflict, type: u64}
      - {name: drop-fragment-tiny, type: u64}
      - {name: fragment-held, type: u64}
      - {name: drop-move-refused, type: u64}
      - {name: drop-subscriber-limit, type: u64}
      - {name: drop-icmp-policy, type: u64}
      - {name: drop-no-mroute, type: u64}
      - {name: drop-multicast-pruned, type: u64}
      - {name: drop-multicast-rpf, type: u64}
      - {name: drop-multicast-scope, type: u64}
      - {name: drop-source-local, type: u64}
      - {name: drop-redirect, type: u64}

operations:
  name-prefix: m46-cmd-
  list:
    - name: settings-get
      value: 1
      doc: Get every setting.
      attribute-set: settings
      do:
        reply:
          attributes: &settings
            [slow-path, prefer, source-check, routes, ipv6-min-mtu, udp-zero-checksum,
             icmp-source, max-rules, table-size, icmp-rate, mss-clamp, br-address, hairpin,
             softwire-errors, max-bindings, softwire-icmp, softwire-mtu, multicast-hop-limit,
             multicast-scope]
    - name: settings-set
      value: 2
      doc: Change all of these settings, or none.
      attribute-set: settings
      flags: [uns-admin-perm]
      do:
        request:
          attributes: *settings
    - name: prefix-add
      value: 3
      doc: Add a mapping prefix. The oldest of ours is the source of what we send.
      attribute-set: prefix
      flags: [uns-admin-perm]
      do:
        request:
          attributes: &prefix [prefix, mode, remote, owner]
    - name: prefix-del
      value: 4
      doc: Delete a mapping prefix.
      attribute-set: prefix
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [prefix]
    - name: prefix-get
      value: 5
      doc: List the mapping prefixes, oldest first.
      attribute-set: prefix
      dump:
        reply:
          attributes: *prefix
    - name: sid-add
      value: 6
      doc: Serve an End.4map6 SID.
      attribute-set: sid
      flags: [uns-admin-perm]
      do:
        request:
          attributes: &sid [prefix, locator-len, owner]
    - name: sid-del
      value: 7
      doc: Delete a SID.
      attribute-set: sid
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [prefix]
    - name: sid-get
      value: 8
      doc: List the SIDs, oldest first.
      attribute-set: sid
      dump:
        reply:
          attributes: *sid
    - name: rule-add
      value: 9
      doc: Add a rule or, with replace, change one.
      attribute-set: rule
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [prefix, local, via, sid, eam, mode, owner, replace, batch, map, br,
                       ea-len, psid-offset, psid-len, psid, iid]
    - name: rule-del
      value: 10
      doc: Delete a rule.
      attribute-set: rule
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [prefix, batch]
    - name: rule-get
      value: 11
      doc: Get the rule for an address, or list those that match, in address order.
      attribute-set: rule
      do:
        request:
          attributes: [address]
        reply:
          attributes: &rule [prefix, local, via, sid, eam, mode, source, mov, state, owner,
                             map, br, ea-len, psid-offset, psid-len, psid, iid]
      dump:
        request:
          attributes: [prefix, via, source, peer, mov]
        reply:
          attributes: *rule
    - name: status-get
      value: 12
      doc: Get the link's state and the size of its table.
      attribute-set: status
      do:
        reply:
          attributes: [ready, why, version, slow-path, rules, table-kib, bindings,
                       bindings-version, bindings-changed, bindings-expired]
    - name: stats-get
      value: 13
      doc: Get the packet counters, summed over the CPUs.
      attribute-set: stats
      do:
        reply:
          attributes: [vif]
    - name: settings-del
      value: 18
      doc: Put these settings back to their defaults.
      attribute-set: setting-names
      flags: [uns-admin-perm]
      do:
        request:
          attributes: *settings
    - name: source-add
      value: 19
      doc: Accept packets from the egress of a path, whether or not it is the best.
      attribute-set: rule
      flags: [uns-admin-perm]
      do:
        request:
          attributes: &source [via, sid]
    - name: source-del
      value: 20
      doc: Undo source-add. Neither is announced, and both may be repeated.
      attribute-set: rule
      flags: [uns-admin-perm]
      do:
        request:
          attributes: *source
    - name: source-get
      value: 21
      doc: List what source-add has added.
      attribute-set: rule
      dump:
        reply:
          attributes: *source
    - name: egress-get
      value: 23
      doc: Get the IPv4 packets and octets sent to and received from an egress, or each.
      attribute-set: egress
      do:
        request:
          attributes: [prefix, kind]
        reply:
          attributes: &egress [prefix, kind, packets, octets, rx-packets, rx-octets]
      dump:
        request:
          attributes: [limit]
        reply:
          attributes: *egress
    - name: guard-set
      doc: |
        Change the source guard, in the order of the attributes. It is not announced. The guard
        is emptied when another socket changes it or a rule.
      attribute-set: guard
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [drop, accept, remove]
    - name: guard-flush
      doc: Empty the source guard. It is not announced.
      attribute-set: guard
      flags: [uns-admin-perm]
      do:
        request:
          attributes: []
    - name: sample
      value: 146
      doc: A packet that was dropped. At most 10 a second are shown for each reason.
      attribute-set: sample
      event:
        attributes: [reason, head]
      mcgrp: drops
    - name: binding-add
      value: 168
      doc: Bind ports of an IPv4 address to a B4, or renew that binding.
      attribute-set: binding
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [address, psid, psid-len, psid-offset, b4, br-address, lifetime, replace,
                       batch, b4-address, expires-in, owner]
    - name: binding-del
      value: 169
      doc: Remove a binding. The end of a lifetime is announced as this, with "expired".
      attribute-set: binding
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [address, psid, psid-len, psid-offset, replace, batch]
    - name: binding-get
      value: 170
      doc: Get the binding that has a port, or list those that match.
      attribute-set: binding
      do:
        request:
          attributes: [address, port]
        reply:
          attributes: &binding
            [address, psid, psid-len, psid-offset, b4, br-address, lifetime, b4-address,
             expires-in, owner]
      dump:
        request:
          attributes: [block, psid, b4, br-address]
        reply:
          attributes: *binding
    - name: ce-add
      value: 176
      doc: Become a MAP CE, an lwB4 or a B4.
      attribute-set: ce
      flags: [uns-admin-perm]
      do:
        request:
          attributes: &ce [prefix, map, block, lw4o6, ds-lite, ea-len, psid-offset, psid-len,
                           psid, mode, iid, nat, owner]
    - name: ce-del
      value: 177
      doc: Delete the CE.
      attribute-set: ce
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [prefix]
    - name: ce-get
      value: 178
      doc: Show the CE, and what is derived for it.
      attribute-set: ce
      dump:
        reply:
          attributes: [prefix, map, block, lw4o6, ds-lite, ea-len, psid-offset, psid-len, psid,
                       mode, iid, nat, owner, ipv4, ipv4-prefix, ipv6, ipv6-prefix, port-count,
                       range-count, ports]
    - name: ce-replace
      value: 179
      doc: Add a CE in place of any other.
      attribute-set: ce
      flags: [uns-admin-perm]
      do:
        request:
          attributes: *ce
    - name: tunnel-set
      value: 192
      doc: Be a DS-Lite AFTR's tunnel end or, with no config, cease to. It is not announced.
      attribute-set: tunnel
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [config]
    - name: tunnel-query
      value: 193
      doc: Read, retire or release one of the AFTR's subscribers.
      attribute-set: tunnel
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [query]
        reply:
          attributes: [query]
    - name: tree-set
      value: 215
      doc: Add or replace an entry of the multicast table. It is not announced.
      attribute-set: tree
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [entry]
    - name: tree-del
      value: 216
      doc: Remove the entry with that source and group or, with none, all. It is not announced.
      attribute-set: tree
      flags: [uns-admin-perm]
      do:
        request:
          attributes: [entry]
    - name: tree-get
      value: 217
      doc: Get the entry with that source and group, and its counters.
      attribute-set: tree
      do:
        request:
          attributes: [entry]
        reply:
          attributes: [entry, packets, octets]

# A change is announced under the command that made it, with the attributes that the
# object's "get" gives. For settings-set and settings-del, those are all the settings.
mcast-groups:
  list:
    - name: changes
    - name: drops  # joining it takes CAP_NET_ADMIN
