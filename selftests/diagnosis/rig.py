# SPDX-License-Identifier: GPL-2.0-or-later
"""Running doctor, and the commands that it prints."""
import os

from lib import ktap, net


def doctor(ns, *words):
    """Gives the exit code and the text."""
    done = ns.run(net.program("4map6", sanitized=True), "doctor", *words, check=False)
    assert done.returncode in (0, 2) and "Sanitizer" not in done.stderr, done
    return done.returncode, done.stdout


def findings(ns, check=None, subject=None):
    return [one for one in ns.query("doctor")
            if check in (None, one["check"]) and subject in (None, one["subject"])]


def find(ns, severity, check, subject):
    """Wait for the one finding, and see that the text and the exit code agree with it."""
    found, = ktap.wait_for(lambda: findings(ns, check, subject), f"{check} for {subject}")
    ktap.equal(found["severity"], severity, found)
    code, text = doctor(ns)
    assert f"{severity} [{check}] {subject}: " in text and f"\n    {found['fix']}\n" in text, text
    ktap.equal(code, 2 if "problem [" in text else 0, text)
    return found


def shell(ns, command):
    ns.sh(command, env={**os.environ, "PATH": f"{net.BUILD}:{os.environ['PATH']}"})


def gone(ns, check=None, subject=None):
    try:
        ktap.wait_for(lambda: not findings(ns, check, subject), "end of the findings")
    except AssertionError:
        ktap.note(doctor(ns)[1])
        raise


def mend(ns, severity, check, subject, **blanks):
    """Run the finding's command as it is printed, but for the blanks, and see the finding go."""
    command = find(ns, severity, check, subject)["fix"]
    for blank, value in blanks.items():
        assert blank.replace("_", "-") in command, command
        command = command.replace(blank.replace("_", "-"), value)
    shell(ns, command)
    gone(ns, check, subject)
    return command
