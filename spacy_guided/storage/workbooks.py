"""Opening an Excel workbook. This module imports openpyxl, so import it only when it is needed."""

from typing import IO

from openpyxl import Workbook
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse


class _WorkbookReader(ExcelReader):
    """An openpyxl reader that leaves escapes such as `_x000D_` in cell texts untouched."""

    def read_strings(self) -> None:
        """Read the workbook's shared strings without decoding their escapes.

        openpyxl deletes each "x005F_", which turns an escaped `_x000D_` into a real escape.
        """
        self.shared_strings = []
        if part := self.package.find(SHARED_STRINGS):
            with self.archive.open(part.PartName[1:]) as file:
                for _, node in iterparse(file):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        self.shared_strings.append(Text.from_tree(node).content)
                        node.clear()


def open_workbook(file: IO[bytes]) -> Workbook:
    """Open an Excel workbook read-only. Formulas give their values, and texts stay escaped."""
    reader = _WorkbookReader(file, read_only=True, data_only=True)
    reader.read()
    return reader.wb
