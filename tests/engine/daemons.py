"""SLURM and SSH daemons with throwaway keys, in a network that has only loopback."""

import os
import shutil
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from tests.support import need, wait_for

SSH_PORT = 2222
_SLURM = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=normal Nodes=localhost Default=YES
PartitionName=closed Nodes=localhost State=DOWN
"""


class Site:
    """Runs commands inside the network. ``stack`` ends whatever it has started."""

    def __init__(self, folder: Path, stack: ExitStack):
        self.folder, self.stack = folder, stack
        path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
        self.env = os.environ | {"PATH": path, "SLURM_CONF": str(folder / "slurm.conf")}
        self.require("unshare", "nsenter", "ip")
        allowed = subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0
        need(allowed, "a network namespace needs root")
        self.enter = []
        holder = self.start("unshare", "--net", "sleep", "infinity")
        wait_for(lambda: holder.name() == "sleep")
        self.enter = ["nsenter", "--target", str(holder.pid), "--net"]
        self.call("ip", "link", "set", "lo", "up")
        self.call("ip", "address", "add", "127.0.0.2/8", "dev", "lo")

    def require(self, *programs):
        for program in programs:
            need(shutil.which(program, path=self.env["PATH"]), f"{program} is not installed")

    def call(self, *command, check=True):
        line = [*self.enter, *map(str, command)]
        return subprocess.run(
            line, env=self.env, check=check, capture_output=True, text=True
        ).stdout

    def start(self, *command, log=None, cwd=None, **variables):
        with (log or self.folder / "daemons.log").open("a") as file:
            line, env = [*self.enter, *map(str, command)], self.env | variables
            process = psutil.Popen(
                line, env=env, cwd=cwd, stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )
        self.stack.callback(_end, process)
        return process

    def start_slurm(self):
        self.require("mungekey", "munged", "slurmctld", "slurmd", "sbatch")
        folder = self.folder
        (folder / "slurm.conf").write_text(_SLURM.format(folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        self.call("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        self.start(
            "munged",
            "--foreground",
            "--force",
            *(f"--{k}={folder}/munge.{v}" for k, v in files.items()),
        )
        wait_for((folder / "munge.socket").exists)
        self.start("slurmctld", "-D")
        self.start("slurmd", "-D", "-N", "localhost")
        wait_for(lambda: "idle" in self.call("sinfo", "-h", "-o", "%t", check=False), pause=0.5)
        self.stack.callback(self.cancel_jobs)

    def jobs(self):
        return self.call("squeue", "-h", "-o", "%i").split()

    def cancel_jobs(self):
        for job in self.jobs():
            self.call("scancel", job, check=False)
        wait_for(lambda: not self.jobs(), pause=0.5)

    def start_ssh(self):
        """Return the daemon, and the options to connect with."""
        self.require("sshd", "ssh-keygen")
        host, client = self.folder / "host", self.folder / "client"
        for key in (host, client):
            self.call("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key)
        known = self.folder / "known_hosts"
        known.write_text(f"[127.0.0.1]:{SSH_PORT} {Path(f'{host}.pub').read_text()}")
        Path("/run/sshd").mkdir(exist_ok=True)  # sshd's own, which a boot would have made
        settings = {"ListenAddress": f"127.0.0.1:{SSH_PORT}", "HostKey": host, "PidFile": "none"}
        settings |= {"AuthorizedKeysFile": f"{client}.pub", "StrictModes": "no", "UsePAM": "no"}
        # OpenBLAS's settings choose its kernels, and so the last bits of a result.
        passed = ["PYTHONPATH", *(name for name in os.environ if name.startswith("OPENBLAS_"))]
        settings["SetEnv"] = " ".join(f"{name}={os.environ.get(name, '')}" for name in passed)
        sshd = shutil.which("sshd", path=self.env["PATH"])
        daemon = self.start(
            sshd, "-D", "-e", "-f", os.devnull, *(f"-o{k}={v}" for k, v in settings.items())
        )
        wait_for(lambda: str(SSH_PORT) in self.call("ss", "-ltn"))
        keys = {"client_keys": [str(client)], "known_hosts": str(known)}
        return daemon, keys | {"port": SSH_PORT, "config": None, "agent_path": None}


def _end(process):
    with suppress(psutil.NoSuchProcess):
        for each in (*process.children(recursive=True), process):
            with suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()
