"""The report as a Word document. Users' text goes in as runs of text, never as markup or fields."""

from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from docx.enum.table import WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm

from gistools._core.messages import phrase
from gistools.io.write.xlsx import NOT_XML
from gistools.study.report.blocks import Heading, Items, Paragraph, Picture, Report, Table
from gistools.study.report.word_styles import SECTION_NUMBERS, TABLE_STYLE, element, new_document

_PARAGRAPHS = {"body": "Normal", "note": "Note", "notice": "Notice"}
_SVG = (
    '<a:extLst {}><a:ext uri="{{96DAC541-7B7A-43D3-8B79-37D633B846F1}}"><svg:svgBlip r:embed="{}" '
    'xmlns:svg="http://schemas.microsoft.com/office/drawing/2016/SVG/main"/></a:ext></a:extLst>'
)


def write_word(report: Report, path: Path) -> None:
    writer = _Writer(report.language)
    about = writer.document.core_properties
    about.title, about.author = _plain(report.title)[:255], _plain(report.author)[:255]
    about.comments = about.last_modified_by = ""
    about.created = about.modified = datetime.now(UTC)
    about.language = report.language
    writer.text(report.title, "Title")
    for line in report.byline:
        writer.text(line, "Byline")
    for block in report.blocks:
        getattr(writer, type(block).__name__.lower())(block)
    _field(writer.document.sections[0].footer.paragraphs[0], "PAGE", 1)
    writer.document.save(str(path))


def _plain(text: str) -> str:
    return NOT_XML.sub("", text)


def _field(paragraph: Any, code: str, shown: int) -> None:
    """A number that Word keeps up to date."""
    for part in (
        '<w:fldChar w:fldCharType="begin"/>',
        f'<w:instrText xml:space="preserve"> {code} </w:instrText>',
        '<w:fldChar w:fldCharType="separate"/>',
        f"<w:t>{shown}</w:t>",
        '<w:fldChar w:fldCharType="end"/>',
    ):
        paragraph._p.append(element(f"<w:r>{part}</w:r>"))


class _Writer:
    """Has a method for each kind of block, named after it."""

    def __init__(self, language: str) -> None:
        self.document, self.language = new_document(), language
        self.counts: Counter[str] = Counter()
        self.ids = {style.name: style.style_id for style in self.document.styles}

    def text(self, text: str, style: str, paragraph: Any = None) -> Any:
        paragraph = paragraph or self.document.add_paragraph()
        paragraph._p.style = self.ids[style]  # by name, each would search every style
        paragraph.add_run(_plain(text))
        return paragraph

    def heading(self, block: Heading) -> None:
        paragraph = self.text(block.text, f"Heading {block.level}")
        if block.numbered:
            numbering = paragraph._p.pPr.get_or_add_numPr()
            numbering.get_or_add_ilvl().val = 0
            numbering.get_or_add_numId().val = SECTION_NUMBERS

    def paragraph(self, block: Paragraph) -> None:
        self.text(block.text, _PARAGRAPHS[block.style])

    def items(self, block: Items) -> None:
        for lead, text in block.items:
            paragraph = self.text(lead, "Small Bullet" if block.small else "List Bullet")
            paragraph.runs[0].bold = True
            paragraph.add_run(_plain(text))

    def _caption(self, kind: str, text: str) -> Any:
        label = phrase(f"report.{kind}", self.language)
        self.counts[kind] += 1
        paragraph = self.text(label, "Caption")
        _field(paragraph, rf"SEQ {label.strip()} \* ARABIC", self.counts[kind])
        paragraph.add_run(phrase("report.after_number", self.language) + _plain(text))
        return paragraph

    def table(self, block: Table) -> None:
        self._caption("table", block.caption).paragraph_format.keep_with_next = True
        table = self.document.add_table(0, len(block.head))
        table._tbl.tblStyle_val = self.ids[TABLE_STYLE]
        table.autofit, table.alignment = False, WD_TABLE_ALIGNMENT.CENTER
        for column, width in zip(table.columns, block.widths_mm, strict=True):
            column.width = Mm(width)
        last = len(block.rows) - 1
        for at, texts in enumerate([block.head, *block.rows], -1):
            joined = (block.short or at < 1 or at >= last - 1) and (at < last or bool(block.note))
            row = element(
                f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (at < 0)}</w:trPr>"
                + "".join(self._cell(block, at, index, joined) for index in range(len(texts)))
                + "</w:tr>"
            )
            for run, text in zip(list(row.iter(qn("w:r"))), texts, strict=True):
                run.text = _plain(text)
            table._tbl.append(row)
        if block.note:
            self.text(block.note, "Note")

    def _cell(self, block: Table, at: int, index: int, joined: bool) -> str:
        """The markup of an empty cell. ``joined`` keeps it on a page with the next row."""
        style = "Small " * block.small + ("Table Number" if block.numeric[index] else "Table Text")
        strong = (at, index) in block.strong
        look = "<w:b/>" * (at < 0 or strong) + '<w:color w:val="A52A00"/>' * strong
        return (
            f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{Mm(block.widths_mm[index]).twips}"/>'
            '<w:vAlign w:val="center"/></w:tcPr>'
            f'<w:p><w:pPr><w:pStyle w:val="{self.ids[style]}"/>{"<w:keepNext/>" * joined}</w:pPr>'
            f"<w:r>{look and f'<w:rPr>{look}</w:rPr>'}</w:r></w:p></w:tc>"
        )

    def picture(self, block: Picture) -> None:
        run = self.text("", "Figure").runs[0]
        size = Mm(block.width_mm), Mm(block.height_mm - block.title_mm)
        shape = run.add_picture(str(block.file), *size)._inline
        shape.docPr.set("descr", _plain(block.caption))
        image = next(shape.iter(qn("a:blip")))
        cropped = round(100_000 * block.title_mm / block.height_mm)
        image.addnext(parse_xml(f'<a:srcRect {nsdecls("a")} t="{cropped}"/>'))
        if (vector := block.file.with_suffix(".svg")).exists():  # which Word can turn into shapes
            package = self.document.part.package
            name = package.next_partname("/word/media/drawing%d.svg")
            part = Part(name, "image/svg+xml", vector.read_bytes(), package)
            link = self.document.part.relate_to(part, RELATIONSHIP_TYPE.IMAGE)
            image.append(parse_xml(_SVG.format(nsdecls("a", "r"), link)))
        caption = self._caption("figure", block.caption)
        caption.alignment = WD_ALIGN_PARAGRAPH.CENTER
        caption.paragraph_format.space_before = Mm(0.7)
        if block.note:
            caption.paragraph_format.keep_with_next = True
            self.text(block.note, "Note").alignment = WD_ALIGN_PARAGRAPH.CENTER
