"""ZIP and gzip archives, unpacked into one folder and nowhere else."""

import gzip
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from processing.formats import limits
from processing.formats.recording import FormatError

_ARCHIVES = (".zip", ".gz", ".tgz", ".tar", ".7z", ".rar", ".bz2", ".xz")
_NO_RECORDINGS = (".md", ".pdf", ".png", ".jpg", ".json", ".html", ".atr", ".docx")
_DOCUMENTS = ("readme", "license", "licence", "records", "annotators", "sha256sums", "thumbs")


def is_workbook(path: Path) -> bool:
    with _checking(), _open(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def unpack(path: Path, folder: Path) -> list[Path]:
    """Write the members that may be recordings below `folder`."""
    with _checking(), _open(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > limits.MAX_FILES:
            raise FormatError(
                f"it contains {len(members):,} files; the limit is {limits.MAX_FILES:,}"
            )
        if (size := sum(member.file_size for member in members)) > limits.MAX_BYTES:
            raise FormatError(f"it unpacks to {size:,} bytes; the limit is {limits.MAX_BYTES:,}")
        names = [_safe_name(member) for member in members]
        if len({str(name).casefold() for name in names}) < len(names):
            raise FormatError("it contains two files with the same name")
        files = []
        for member, name in zip(members, names, strict=True):
            if not _is_clutter(name):
                files.append(target := folder.joinpath(*name.parts))
                target.parent.mkdir(parents=True, exist_ok=True)
                # zipfile stops at the stated size, so a member cannot outgrow the sum above.
                with archive.open(member) as source, target.open("xb") as sink:
                    shutil.copyfileobj(source, sink)
    return sorted(files)


def decompress(path: Path, folder: Path) -> list[Path]:
    """Write the one file inside a gzip file. Its stated size may be false, so it is counted."""
    name = path.stem if path.suffix.lower() in (".gz", ".gzip") else path.name
    target = folder / (name.strip(".") or "recording")
    with _checking(), gzip.open(path) as source, target.open("xb") as sink:
        while block := source.read(2**22):
            if not sink.tell() and block.startswith(b"ustar", 257):
                raise FormatError("it is a tar archive; unpack it, or pack its files as a ZIP")
            if sink.tell() + len(block) > limits.MAX_BYTES:
                raise FormatError(
                    f"it unpacks to more than the limit of {limits.MAX_BYTES:,} bytes"
                )
            sink.write(block)
    return [target]


@contextmanager
def _checking() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise FormatError(f"the archive is damaged or cut short ({error}); copy it again") from None


def _open(path: Path) -> zipfile.ZipFile:
    """Count the entries first: zipfile builds an object for each before it can be asked."""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 2**22))
        if stream.read().count(b"PK\x01\x02") > 2 * limits.MAX_FILES:
            raise FormatError(f"it contains more than the limit of {limits.MAX_FILES:,} files")
    return zipfile.ZipFile(path)


def _safe_name(member: zipfile.ZipInfo) -> PurePosixPath:
    name = PurePosixPath(member.filename.replace("\\", "/"))
    shown = repr(member.filename[:80])
    if name.is_absolute() or ".." in name.parts or ":" in str(name) or not name.parts:
        raise FormatError(f"its member {shown} points outside the archive")
    if stat.S_ISLNK(member.external_attr >> 16):
        raise FormatError(f"its member {shown} is a link; pack the file itself")
    if name.suffix.lower() in _ARCHIVES:
        raise nested(shown)
    if member.flag_bits & 1:
        raise FormatError("it has a password; pack it again without one")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FormatError(
            "it uses an unsupported compression method; pack it again as an ordinary ZIP"
        )
    return name


def nested(name: str) -> FormatError:
    return FormatError(f"{name} is an archive inside an archive; unpack it first")


def _is_clutter(name: PurePosixPath) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts)
    return hidden or name.suffix.lower() in _NO_RECORDINGS or name.stem.lower() in _DOCUMENTS
