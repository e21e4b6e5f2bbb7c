"""The compressed arrays at the end of a VTK XML file, built up piece by piece without holding them in memory."""

import shutil
import zlib
from contextlib import ExitStack
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

_TYPES = {"float64": "Float64", "int64": "Int64", "uint8": "UInt8"}
_BLOCK = 1 << 20


class AppendedArrays(ExitStack):
    """The file's head gives each array's offset, so large arrays wait in nameless files in `directory`."""

    def __init__(self, directory: Path) -> None:
        super().__init__()
        self._directory = directory
        self._arrays: dict[tuple[Element, str], _Array] = {}

    def extend(self, parent: Element, name: str, values: np.ndarray) -> None:
        """Add [tuple] or [tuple, component] to the end of an array."""
        if (parent, name) not in self._arrays:
            tag = SubElement(parent, "DataArray", Name=name, type=_TYPES[values.dtype.name], format="appended")
            tag.set("NumberOfComponents", str(values.size // len(values)))
            spool = self.enter_context(SpooledTemporaryFile(_BLOCK, dir=str(self._directory)))  # noqa: SIM115
            self._arrays[parent, name] = _Array(tag, spool)
        self._arrays[parent, name].extend(values)

    def write(self, root: Element, file: IO[bytes]) -> None:
        root.attrib.update(header_type="UInt64", compressor="vtkZLibDataCompressor")
        offset, heads = 0, [array.finish() for array in self._arrays.values()]
        for array, head in zip(self._arrays.values(), heads, strict=True):
            array.tag.set("offset", str(offset))
            offset += len(head) + array.spool.tell()
        ElementTree.indent(root)
        file.write(ElementTree.tostring(root, "utf-8", xml_declaration=True).removesuffix(b"</VTKFile>"))
        file.write(b'<AppendedData encoding="raw">_')
        for array, head in zip(self._arrays.values(), heads, strict=True):
            file.write(head)
            with array.spool:
                array.spool.seek(0)
                shutil.copyfileobj(array.spool, file)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


class _Array:
    def __init__(self, tag: Element, spool: IO[bytes]) -> None:
        self.tag, self.spool = tag, spool
        self._tuples, self._rest = 0, b""
        self._sizes: list[int] = []

    def extend(self, values: np.ndarray) -> None:
        self._tuples += len(values)
        raw = self._rest + values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
        whole = len(raw) - len(raw) % _BLOCK
        for start in range(0, whole, _BLOCK):
            self._add(raw[start : start + _BLOCK])
        self._rest = raw[whole:]

    def finish(self) -> bytes:
        """What precedes the blocks: their number, their size, that of a last short one, and each one's when packed."""
        if self._rest:
            self._add(self._rest)
        self.tag.set("NumberOfTuples", str(self._tuples))
        return np.array([len(self._sizes), _BLOCK, len(self._rest), *self._sizes], dtype="<u8").tobytes()

    def _add(self, block: bytes) -> None:
        self._sizes.append(self.spool.write(zlib.compress(block, 1)))
