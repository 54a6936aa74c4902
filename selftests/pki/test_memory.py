#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The validator's memory of publication points (RFC 9286), and several trust anchors.

  TAL -> ta (top.moa) -> kid (a.moa, b.moa)        TAL -> other (far.moa)
"""
import shutil
import subprocess

from tree import Cache, Tree, f, issue, ktap, net, pki
from forge import DAY, NOW


def known():
    tree = Tree()
    tree.expect("top a b")
    return tree


def withdraw_b(tree, number=2, **manifest):
    """Returns a function that puts the earlier point back."""
    earlier = shutil.copytree(tree.path("kid"), net.scratch("earlier"))
    del tree.kid.files["b.moa"]
    tree.path("kid/b.moa").unlink()
    tree.publish(tree.kid, number, **manifest)
    return lambda: shutil.copytree(earlier, tree.path("kid"), dirs_exist_ok=True)


def records(tree):
    return list(tree.state.glob("v1/*/*"))


@ktap.test
def a_half_copied_point_keeps_its_moas_until_they_expire():
    tree = known()
    withdraw_b(tree, end=NOW + 20 * DAY, crl={"end": NOW + 20 * DAY})
    tree.publish(tree.ta, 2, end=NOW + 20 * DAY, crl={"end": NOW + 20 * DAY})
    tree.path("kid/a.moa").unlink()
    tree.expect("top a b", "the last good copy stands in")
    tree.expect("top", "a listed file cannot be read", "--time", NOW + 5 * DAY + 1)
    tree.publish(tree.kid, 2)
    tree.expect("top a")


@ktap.each(("lower number", 256, NOW - DAY), ("same number", 1, NOW - 60))
def a_manifest_must_have_a_higher_number(_, number, start):
    tree = Tree()
    replay = withdraw_b(tree, number, start=start)
    tree.expect("top a")
    replay()
    tree.expect("top a", "RFC 9286 section 4.2.1")


@ktap.test
def a_manifest_must_not_be_older():
    tree = known()
    withdraw_b(tree, start=NOW - 2 * DAY)
    tree.expect("top a b", "the manifest is older")


@ktap.test
def a_replay_is_refused_although_the_copy_has_expired():
    tree = Tree()
    replay = withdraw_b(tree, start=NOW - 60, end=NOW + DAY)
    tree.expect("top a")
    replay()
    tree.expect("top", "RFC 9286 section 4.2.1", "--time", NOW + 2 * DAY)


@ktap.test
def a_ca_recovers_from_a_clock_that_was_ahead():
    tree, ahead = known(), NOW + 60 * DAY
    times = {"start": ahead, "end": ahead + DAY}
    for ca in (tree.ta, tree.kid):
        tree.publish(ca, 2, crl=times, **times)
    tree.expect("top a b", "not valid before")
    tree.expect("top a b", None, "--time", ahead)
    tree.publish(tree.ta, 3)
    withdraw_b(tree, 3)
    tree.expect("top a")


@ktap.test
def a_ca_from_a_backup_recovers_once_the_copy_is_stale():
    tree = Tree()
    tree.publish(tree.kid, 9, end=NOW + DAY)
    tree.expect("top a b")
    withdraw_b(tree, 2, start=NOW - 60)
    tree.expect("top a b", "RFC 9286 section 4.2.1")
    tree.expect("top a", None, "--time", NOW + 2 * DAY)


@ktap.test
def memory_does_not_save_a_revoked_ca():
    tree = Tree(serial=1 << 70)
    tree.expect("top a b")
    tree.publish(tree.ta, 2, crl={"revoked": [1 << 70]})
    tree.expect("top", "revoked")


@ktap.test
def a_damaged_record_is_replaced():
    tree = known()
    whole = {path: path.read_bytes() for path in records(tree)}
    ktap.equal(len(whole), 3, "the anchor's certificate and two points")
    for cut in (100, -100):
        for path, content in whole.items():
            path.write_bytes(content[:cut])
        tree.expect("top a b")
        ktap.equal({path: path.read_bytes() for path in records(tree)}, whole)


@ktap.test
def unused_records_go_only_when_they_pile_up():
    tree = known()
    unused = records(tree)[0].with_name("0" * 64)
    for size, stays in ((1 << 20, True), (65 << 20, False)):
        with open(unused, "wb") as file:
            file.truncate(size)
        tree.expect("top a b")
        ktap.equal(len(records(tree)), 3 + stays)


@ktap.test
def a_state_folder_that_cannot_be_made_is_refused():
    tree, file = Tree(), net.scratch("file", "")
    for command in (("validate",), ("serve", "-n")):
        log = pki.run(*command, *tree.inputs, "--state", file, code=2).stderr
        assert f"--state {file}: Not a directory" in log, log


@ktap.test
def the_cache_remembers_while_it_runs():
    tree = Tree()
    cache = Cache(*tree.inputs)
    replay = withdraw_b(tree)
    tree.path("kid/a.moa").write_bytes(b"half")
    cache.reload()
    ktap.equal(cache.served(), {"top", "a", "b"})
    ktap.equal(cache.metric("remembered_points", tree.tal), 1)
    tree.publish(tree.kid, 2)
    cache.reload()
    replay()
    cache.reload()
    ktap.equal(cache.served(), {"top", "a"})


@ktap.test
def the_cache_remembers_over_a_restart():
    tree = Tree()
    cache = Cache(*tree.inputs, "--state", tree.state)
    withdraw_b(tree)
    cache.reload()
    ktap.equal(cache.metric("unsaved_points", tree.tal), 0)
    cache.process.stop()
    shutil.rmtree(tree.repository)
    ktap.equal(Cache(*tree.inputs, "--state", tree.state).served(), {"top", "a"})


def mount_state(tree, size):
    tree.state.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", tree.state], check=True)
    ktap.defer(subprocess.run, ["umount", "-l", tree.state])


@ktap.test
def a_copy_that_could_not_be_replaced_revives_nothing():
    tree = Tree()
    mount_state(tree, "1m")
    tree.expect("top a b")
    filler = tree.state / "filler"
    filler.write_bytes(bytes(shutil.disk_usage(tree.state).free))
    replay = withdraw_b(tree)
    tree.expect("top a")
    tree.path("kid/a.moa").unlink()
    tree.expect("top", "a listed file cannot be read")
    replay()
    tree.expect("top", "RFC 9286 section 4.2.1")
    filler.unlink()
    tree.publish(tree.kid, 0)
    tree.expect("top", "RFC 9286 section 4.2.1")
    tree.path("kid/b.moa").unlink()
    tree.publish(tree.kid, 2)
    tree.expect("top a")
    ktap.equal(len(records(tree)), 3)


@ktap.test
def a_full_disk_loses_nothing():
    tree = Tree()
    mount_state(tree, "4k")
    cache = Cache(*tree.inputs, "--state", tree.state)
    ktap.equal(cache.metric("unsaved_points", tree.tal), 2)
    assert "No space left" in cache.process.log()
    tree.path("kid/a.moa").unlink()
    subprocess.run(["mount", "-o", "remount,size=1m", tree.state], check=True)
    cache.reload()
    ktap.equal((cache.served(), cache.metric("unsaved_points", tree.tal)), ({"top", "a", "b"}, 0))
    tree.expect("top a b", "the last good copy stands in")


@ktap.test
def each_trust_anchor_fails_alone():
    tree, other = Tree(), f.Authority("other", own_key=f.key("4"), ip=f.addresses("0.0.0.0/0"))
    tal = net.scratch("other.tal", other.tal())
    tree.inputs = ("--tal", tal, *tree.inputs)
    tree.expect("top a b", "other.cer: the trust anchor cannot be read")
    cache = Cache(*tree.inputs)
    ktap.equal(cache.served(), {"top", "a", "b"})
    ktap.equal([cache.metric("input_up", one) for one in (tal, tree.tal)], [0, 1])
    assert f"{tal}: the trust anchor failed" in cache.process.log()
    issue(other, "far")
    tree.publish(other)
    f.place(tree.repository, other.cert_uri, other.cert)
    tree.expect("top a b far")
    cache.reload()
    ktap.equal(cache.served(), {"top", "a", "b", "far"})
    pki.run("verify", *tree.inputs, tree.path("kid/a.moa"))


net.main()
