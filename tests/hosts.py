"""Three hosts on this machine: namespaces with their own names, boots and /dev/shm, on a bridge.

The bridge has a namespace of its own, so no packet can leave them.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import uuid
from pathlib import Path

import pytest
from helpers import BIN

NAMES = ("h1", "h2", "h3")
_HOLD = "echo ready; read -r _"
_SET_UP_A_HOST = f"""set -e; hostname "$0"; mount --bind "$1/hosts" /etc/hosts
mount --bind "$1/$0.boot" /proc/sys/kernel/random/boot_id; mount -t tmpfs none /dev/shm; {_HOLD}"""
# Hydra calls it as it would ssh.
_REMOTE_SHELL = """#!/bin/sh
[ "$1" = -x ] && shift
host=$1; shift
exec nsenter --net --uts --mount --target "$(cat "${0%/*}/$host.pid")" sh -c "$*"
"""


class Hosts:
    def __init__(self, folder, stack):
        self._folder = folder
        self._switch = self._hold(stack, "--net", "sh", "-c", _HOLD)
        self._ip(self._switch, "link add bridge0 type bridge", "link set bridge0 up")
        addresses = {name: f"10.77.0.{number}" for number, name in enumerate(NAMES, 1)}
        lines = [f"{address} {name}\n" for name, address in addresses.items()]
        (folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *lines]))
        (folder / "rsh").write_text(_REMOTE_SHELL)
        (folder / "rsh").chmod(0o755)
        self._holders = {}
        for name, address in addresses.items():
            (folder / f"{name}.boot").write_text(f"{uuid.uuid4()}\n")
            own = ["--net", "--uts", "--mount", "sh", "-c", _SET_UP_A_HOST, name, folder]
            holder = self._holders[name] = self._hold(stack, *own)
            (folder / f"{name}.pid").write_text(str(holder))
            self._ip(self._switch, f"link add {name} type veth peer name eth0 netns {holder}")
            self._ip(
                holder, f"addr add {address}/24 dev eth0", "link set eth0 up", "link set lo up"
            )
        self.mend()

    def launcher(self, ranks_on_a_host=1):
        """On the first host."""
        enter = ["nsenter", "--net", "--uts", "--mount", "--target", self._holders[NAMES[0]]]
        tcp = ["env", "-C", os.getcwd(), "MPIR_CVAR_CH4_NETMOD=ofi", "FI_PROVIDER=tcp"]
        remote = ["-launcher", "ssh", "-launcher-exec", self._folder / "rsh", "-iface", "eth0"]
        places = ["-hosts", ",".join(NAMES), "-ppn", ranks_on_a_host]
        ranks = ["-n", len(NAMES) * ranks_on_a_host]
        return list(map(str, [*enter, *tcp, BIN / "mpirun", *remote, *places, *ranks]))

    def cut(self, name):
        self._ip(self._switch, f"link set {name} nomaster")

    def mend(self):
        self._ip(self._switch, *(f"link set {name} master bridge0 up" for name in NAMES))

    def processes(self):
        """All that run on the hosts."""
        networks = {os.readlink(f"/proc/{holder}/ns/net") for holder in self._holders.values()}
        found = []
        for process in map(int, filter(str.isdigit, os.listdir("/proc"))):
            with contextlib.suppress(OSError):
                found += [process] * (os.readlink(f"/proc/{process}/ns/net") in networks)
        return [process for process in found if process not in self._holders.values()]

    def kill_all(self):
        for process in self.processes():
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)

    @staticmethod
    def _hold(stack, *arguments):
        """A process that keeps its namespaces until its input ends."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        holder = stack.enter_context(subprocess.Popen(["unshare", *arguments], text=True, **pipes))
        if not holder.stdout.readline():
            pytest.skip(f"this system forbids the namespaces: {holder.stderr.read().strip()}")
        return holder.pid

    @staticmethod
    def _ip(holder, *commands):
        command = ["nsenter", "--net", "--target", str(holder), "ip", "-batch", "-"]
        done = subprocess.run(command, input="\n".join(commands), text=True, capture_output=True)
        if done.returncode:
            pytest.skip(f"this system forbids the network: {done.stderr.strip()}")


@contextlib.contextmanager
def three_hosts(folder):
    if missing := [tool for tool in ("unshare", "nsenter", "ip") if not shutil.which(tool)]:
        pytest.skip(f"three hosts need {' and '.join(missing)}")
    if "TRIPIPE_TEST_MPIRUN" in os.environ:
        pytest.skip("three hosts need MPICH's mpirun")
    with contextlib.ExitStack() as stack:
        hosts = Hosts(Path(folder), stack)
        stack.callback(hosts.kill_all)
        yield hosts
