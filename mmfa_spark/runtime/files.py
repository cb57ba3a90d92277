"""Paths as the driver sees them: on its own disk, or on any file system that Hadoop can reach."""

from __future__ import annotations

import os
import re
import shutil
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mmfa_spark.errors import InputError

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")


class Location(ABC):
    """The few file operations that the project needs."""

    @property
    @abstractmethod
    def uri(self) -> str:
        """The absolute form, with its scheme, that Spark's readers and writers take."""

    @property
    def name(self) -> str:
        return self.uri.rsplit("/", 1)[-1]

    @abstractmethod
    def __truediv__(self, name: str) -> Self: ...

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def is_dir(self) -> bool: ...

    @abstractmethod
    def children(self) -> list[Self]:
        """The folder's entries, sorted by name."""

    @abstractmethod
    def read_bytes(self) -> bytes: ...

    @abstractmethod
    def write_bytes(self, data: bytes) -> None:
        """Write the file, making its folders as needed."""

    @abstractmethod
    def move_to(self, target: Self) -> None:
        """Rename this file or folder, replacing whatever is at `target`."""

    @abstractmethod
    def delete(self) -> None:
        """Remove this file or folder with all that is in it, if it exists."""

    def write_whole(self, data: bytes) -> None:
        """Write the file so that no reader sees a part of it."""
        partial = self.sibling(f".{self.name}.partial")
        partial.write_bytes(data)
        partial.move_to(self)

    @abstractmethod
    def sibling(self, name: str) -> Self: ...


@dataclass(frozen=True)
class LocalLocation(Location):
    """A path on this machine. It needs no JVM, and leaves no checksum files."""

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def uri(self) -> str:
        return f"file://{os.path.abspath(self.path)}"  # noqa: PTH100 (links stay as given)

    def __truediv__(self, name: str) -> Self:
        return type(self)(self.path / name)

    def sibling(self, name: str) -> Self:
        return type(self)(self.path.with_name(name))

    def exists(self) -> bool:
        return self.path.exists()

    def is_dir(self) -> bool:
        return self.path.is_dir()

    def children(self) -> list[Self]:
        return [type(self)(child) for child in sorted(self.path.iterdir())]

    def read_bytes(self) -> bytes:
        return self.path.read_bytes()

    def write_bytes(self, data: bytes) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_bytes(data)

    def move_to(self, target: Self) -> None:
        if target.is_dir():
            target.delete()
        target.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.replace(target.path)

    def delete(self) -> None:
        if self.path.is_dir() and not self.path.is_symlink():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)


@dataclass(frozen=True)
class HadoopLocation(Location):
    """A path on HDFS, S3 or the like, reached through the driver's JVM."""

    jvm: Any
    filesystem: Any
    path: Any

    def __str__(self) -> str:
        return self.uri

    @property
    def uri(self) -> str:
        return str(self.path.toString())

    def _at(self, path: Any) -> Self:
        return type(self)(self.jvm, self.filesystem, path)

    def __truediv__(self, name: str) -> Self:
        return self._at(self.jvm.org.apache.hadoop.fs.Path(f"{self.uri}/{name}"))

    def sibling(self, name: str) -> Self:
        return self._at(self.path.getParent()) / name

    def exists(self) -> bool:
        return bool(self.filesystem.exists(self.path))

    def is_dir(self) -> bool:
        return self.exists() and bool(self.filesystem.getFileStatus(self.path).isDirectory())

    def children(self) -> list[Self]:
        entries = [self._at(status.getPath()) for status in self.filesystem.listStatus(self.path)]
        return sorted(entries, key=lambda entry: entry.name)

    def read_bytes(self) -> bytes:
        stream = self.filesystem.open(self.path)
        try:
            return bytes(stream.readAllBytes())
        finally:
            stream.close()

    def write_bytes(self, data: bytes) -> None:
        stream = self.filesystem.create(self.path, True)
        try:
            stream.write(data)
        finally:
            stream.close()

    def move_to(self, target: Self) -> None:
        target.delete()
        self.filesystem.mkdirs(target.path.getParent())
        if not self.filesystem.rename(self.path, target.path):
            raise OSError(f"Could not rename {self} to {target}.")

    def delete(self) -> None:
        self.filesystem.delete(self.path, True)


def needs_spark(path: str | os.PathLike[str]) -> bool:
    """Whether only Hadoop can reach this path."""
    text = os.fspath(path)
    return bool(_SCHEME.match(text)) and not text.startswith("file:")


def locate(path: str | os.PathLike[str]) -> Location:
    """Resolve a user's path. One without a scheme lies on Spark's default file system, if any."""
    text = os.fspath(path)
    if text.startswith("file:"):
        return LocalLocation(Path("/" + text.removeprefix("file:").lstrip("/")))
    pyspark = sys.modules.get("pyspark")
    context = pyspark.SparkContext._active_spark_context if pyspark else None
    if context is None:
        if needs_spark(text):
            raise InputError(f"{text} can only be reached through Spark, which is not running.")
        return LocalLocation(Path(text).expanduser())
    configuration = context._jsc.hadoopConfiguration()
    if not needs_spark(text) and configuration.get("fs.defaultFS").startswith("file:"):
        return LocalLocation(Path(text).expanduser())
    return _on_hadoop(context._jvm, configuration, text)


def _on_hadoop(jvm: Any, configuration: Any, text: str) -> HadoopLocation:
    from py4j.protocol import Py4JJavaError

    try:
        path = jvm.org.apache.hadoop.fs.Path(text)
        filesystem = path.getFileSystem(configuration)
    except Py4JJavaError as error:
        cause = error.java_exception.getMessage()
        raise InputError(f"Hadoop cannot open {text}: {cause}") from error
    return HadoopLocation(jvm, filesystem, filesystem.makeQualified(path))
