"""A file that is being read, as the formats' recognisers and readers see it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from overstory.errors import warn
from overstory.files import packed
from overstory.files.options import TEXT_OPTIONS, Options
from overstory.files.text.encoding import as_utf8


@dataclass(frozen=True)
class Source:
    """A file and the options given for it. Each costly view of the file is computed only once."""

    #: The decompressed content, or the path of a folder or of a file that a library opens itself.
    data: Path | bytes
    options: Options

    @property
    def content(self) -> bytes:
        """The bytes in memory, which are empty for a source that is left on disk."""
        return self.data if isinstance(self.data, bytes) else b""

    @property
    def folder(self) -> Path | None:
        """The path, if the source is a folder."""
        return self.data if isinstance(self.data, Path) and self.data.is_dir() else None

    def starts_with(self, magic: bytes) -> bool:
        """Tell whether the file, in memory or on disk, starts with these bytes."""
        if isinstance(self.data, bytes):
            return self.data.startswith(magic)
        if self.data.is_dir():
            return False
        with self.data.open("rb") as file:
            return file.read(len(magic)) == magic

    def report_needless_transpose(self) -> None:
        """Warn of `transpose`, for a format that itself says which way its samples run."""
        if self.options.transpose:
            warn("--transpose had no effect: this kind of file always gives a row for each sample.")

    @cached_property
    def zip_members(self) -> list[str]:
        """The names of the files inside, if this is a zip archive."""
        return packed.members(self.content) if self.content.startswith(packed.ZIP) else []

    @cached_property
    def archived_files(self) -> dict[str, bytes] | None:
        """The files inside a zip or tar archive, or None. NumPy's .npz counts as a single file."""
        if self.zip_members and all(name.endswith(".npy") for name in self.zip_members):
            return None
        return packed.unpacked(self.content)

    @cached_property
    def text(self) -> bytes:
        """The content as UTF-8. Raises `InputError` if it is not text."""
        # No text has a sheet or a layer, and saying so helps more than a complaint about encoding.
        self.options.report_unused(TEXT_OPTIONS)
        return as_utf8(self.content, self.options.encoding)
