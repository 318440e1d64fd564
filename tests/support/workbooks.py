"""Workbooks written by openpyxl, which shares no code with their reader."""

import io
import zipfile

import openpyxl

SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows, change=lambda sheet: None):
    """The bytes of a workbook with these rows, after a `change` to its sheet."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(saved)
    return saved.getvalue()


def with_part(content, change, name=SHEET):
    """A workbook in which the XML of one part went through `change`."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
        for part in old.namelist():
            xml = change(old.read(part)) if part == name else old.read(part)
            new.writestr(part, xml, zipfile.ZIP_DEFLATED, 1)
    return saved.getvalue()
