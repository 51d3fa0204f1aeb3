"""A private Slurm on the test hosts: its controller on `head`, and the nodes `one` and `two`."""

import os
import secrets
import subprocess

from tests.support.command import wait_until
from tests.support.hosts import ADDRESSES, MOUNT_EMPTY

NODES = ("one", "two")
CONFIGURATION = """
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmctldPidFile={folder}/controller.pid
SlurmdSpoolDir={folder}/spool-%n
SlurmdPidFile={folder}/%n.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
NodeName=one,two CPUs=1
PartitionName=all Nodes=ALL Default=YES
"""
NAMED = 'hostname "$0" && mount --bind "$1" /etc/hosts && shift && exec "$@"'


class Slurm:
    def __init__(self, hosts):
        self.hosts, self.folder = hosts, hosts.folder
        self.folder.chmod(0o711)  # munged wants its socket within everyone's reach.
        for name in ("state", "ray", *(f"spool-{node}" for node in NODES)):
            (self.folder / name).mkdir()
        names = {"localhost": "127.0.0.1"} | ADDRESSES
        (self.folder / "hosts").write_text("".join(f"{ip} {name}\n" for name, ip in names.items()))
        (self.folder / "slurm.conf").write_text(CONFIGURATION.format(folder=self.folder))
        # No cgroup is used, but slurmd would look for their version in /sys, which `ip` replaces.
        (self.folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        hosts.env["SLURM_CONF"] = str(self.folder / "slurm.conf")
        hosts.env["RAY_TMPDIR"] = str(self.folder / "ray")
        del hosts.env["RAY_AUTH_TOKEN"]  # The job makes its own.

    def start(self):
        (key := self.folder / "munge.key").touch(mode=0o600)
        key.write_bytes(secrets.token_bytes(128))
        files = [f"--{kind}-file={self.folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        socket = self.folder / "munge.socket"
        self.hosts.start("head", "munged", ["munged", "--foreground", f"--socket={socket}", *files])
        wait_until(socket.exists, seconds=30)
        self.hosts.start("head", "slurmctld", [*self.named("head"), "slurmctld", "-D"])
        own_disk = ["sh", "-c", MOUNT_EMPTY, self.folder / "ray"]
        for node in NODES:
            self.hosts.start(node, node, [*self.named(node), *own_disk, "slurmd", "-D"])
        wait_until(lambda: self.run("sinfo", "--noheader", "--format=%D %t") == "2 idle", 60)

    def named(self, host):
        """Return a prefix that gives a command its host's name, and the names of the others."""
        return ["unshare", "--uts", "--mount", "sh", "-c", NAMED, host, self.folder / "hosts"]

    def run(self, *command):
        command = [*self.hosts.on("head"), *self.named("head"), *command]
        env = os.environ | self.hosts.env
        return subprocess.check_output(
            command, cwd=self.folder / "driver", env=env, text=True
        ).strip()

    def job(self, number):
        """Return what Slurm knows of a job."""
        words = self.run("scontrol", "show", "job", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def logs(self):
        logs = [*self.folder.glob("*.log"), *self.folder.glob("driver/*.out")]
        return "\n".join(f"{log}:\n{log.read_text()}" for log in logs)
