"""Which file systems can hold the cache's SQLite database.

SQLite's write-ahead log needs memory that all processes share, so it cannot serve two machines.
Its rollback journal can, if file locks reach every machine. Without such locks two writers damage
the database, and nothing reports it.
"""

import os
from pathlib import Path
from typing import NamedTuple

from gasom.errors import InputError

OVERRIDE = "GASOM_TRUST_LOCKS"

_REMOTE = {
    "9p", "afpfs", "ceph", "cifs", "drvfs", "fuse", "gfs2", "glusterfs", "gpfs", "lustre", "nfs",
    "nfs4", "ocfs2", "panfs", "smb3", "smbfs", "vboxsf", "virtiofs", "wekafs",
}  # fmt: skip
# Their locks stay on one machine, always or by default.
_WITHOUT_SHARED_LOCKS = {
    "afs", "beegfs", "davfs", "webdav", "fuse.blobfuse", "fuse.blobfuse2", "fuse.gcsfuse",
    "fuse.rclone", "fuse.s3fs", "fuse.sshfs",
}  # fmt: skip
_LOCAL_LOCK_OPTIONS = {
    "local_lock=all", "local_lock=flock", "local_lock=posix", "localflock", "nobrl", "noflock",
    "nolock",
}  # fmt: skip


class Mount(NamedTuple):
    kind: str = ""
    options: frozenset[str] = frozenset()

    @property
    def is_remote(self) -> bool:
        is_listed = self.kind.partition(".")[0] in _REMOTE or self.kind in _WITHOUT_SHARED_LOCKS
        return is_listed or "remote" in self.options  # a mapped drive on Windows


def mount_of(folder: Path) -> Mount:
    """The file system that holds the folder, or would if it existed."""
    import psutil

    path = folder.resolve()
    if path.drive.startswith("\\\\"):
        return Mount("smbfs")
    try:
        holding = [p for p in psutil.disk_partitions(all=True) if path.is_relative_to(p.mountpoint)]
    except OSError:  # a sandbox without /proc
        return Mount()
    # Of two mounts at one place, the later hides the earlier.
    inmost = max(reversed(holding), key=lambda partition: len(partition.mountpoint), default=None)
    return Mount(inmost.fstype, frozenset(inmost.opts.split(","))) if inmost else Mount()


def sqlite_settings(folder: Path) -> dict[str, object]:
    """diskcache's SQLite settings for a database in this folder. An unsafe mount is refused.

    diskcache stores the settings in the database, so they also hold on a file server, which sees
    the folder as a local one.
    """
    mount = mount_of(folder)
    if not mount.is_remote:
        return {}
    local_locks = sorted(mount.options & _LOCAL_LOCK_OPTIONS)
    if (local_locks or mount.kind in _WITHOUT_SHARED_LOCKS) and os.environ.get(OVERRIDE) != "1":
        raise InputError(
            f"The cache at {folder} is on a network disk ({', '.join([mount.kind, *local_locks])}) "
            "whose file locks do not reach other machines, so two of them would damage it. Choose "
            "a local folder with --cache (cache=). If only one machine uses this one at a time, "
            f"set {OVERRIDE}=1."
        )
    return {"sqlite_journal_mode": "delete", "sqlite_mmap_size": 0, "sqlite_synchronous": 2}
