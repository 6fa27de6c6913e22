"""Lay a handout out on one or two pages, with as many regions as they hold."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages

from overstory.reports.handout import (
    Driver,
    DriverList,
    Gauge,
    Handout,
    Opening,
    RegionLine,
    RegionTable,
)
from overstory.views.figures import FAINT_INK, FRAME, INK, writing
from overstory.views.handout.maps import BADGE_RADIUS, HandoutMaps, draw_badge
from overstory.views.handout.typesetting import (
    Block,
    Sheet,
    Type,
    on_one_line,
    paragraph,
    side_by_side,
    space,
    stacked,
)

_MOST_PAGES = 2
# The paper is A4, in printer's points.
_PAPER_WIDTH, _PAPER_HEIGHT = 595.3, 841.9
_MARGIN = 40.0
_WIDTH = _PAPER_WIDTH - 2 * _MARGIN
_HEIGHT = _PAPER_HEIGHT - 2 * _MARGIN
_SECTION_GAP = 13.0
_SIZE_WIDTH = 78.0
_RATE_WIDTH = 150.0
_GUTTER = 10.0
_INDENT = 2 * BADGE_RADIUS + 7

_BAR = "#5F7F9F"
_TRACK = "#ECEEF0"
#: The stripe and the background of the verdict, by its level.
_LEVEL_COLOURS = {
    "good": ("#1B7F5C", "#EAF5F0"),
    "fair": ("#B97A00", "#FDF5E3"),
    "poor": ("#B3261E", "#FCECEA"),
    "unknown": ("#5F6A65", "#F1F2F1"),
}
_TITLE = Type(18, weight="bold")
_HEADING = Type(11, weight="bold")
_BODY = Type(8.5)
_CELL = Type(7.5)
_NAME = Type(8, weight="bold")
_SOFT = Type(7, FAINT_INK)
_LABEL = Type(7, FAINT_INK, "bold")
_WARNING = Type(8.5, "#8A4B00")


def write_pdf(handout: Handout, maps: HandoutMaps, path: Path) -> None:
    # With no date, the same report is the same file.
    metadata = {"Title": handout.title, "Creator": "Overstory", "CreationDate": None}
    with (
        writing(path, "Install Noto fonts, or use the explorer's Report button.") as temporary,
        PdfPages(temporary, metadata=metadata) as document,
    ):
        for sheet in sheets_of(handout, maps):
            document.savefig(sheet.figure, dpi=300)


def sheets_of(handout: Handout, maps: HandoutMaps) -> list[Sheet]:
    pages = _pages(handout, maps)
    sheets = []
    for number, blocks in enumerate(pages, 1):
        sheet = Sheet(_PAPER_WIDTH, _PAPER_HEIGHT)
        stacked(blocks).draw(sheet, _MARGIN, _MARGIN)
        foot = _PAPER_HEIGHT - _MARGIN + 8
        sheet.write(on_one_line(handout.title, _SOFT, _WIDTH / 2), _MARGIN, foot, _SOFT)
        sheet.write(f"Page {number} of {len(pages)}", _MARGIN + _WIDTH, foot, _SOFT, "right")
        sheets.append(sheet)
    return sheets


def _pages(handout: Handout, maps: HandoutMaps) -> list[list[Block]]:
    table, making = handout.regions, handout.making
    subtitle = paragraph(handout.subtitle, Type(9, FAINT_INK), _WIDTH, most_lines=3)
    top = stacked([paragraph(handout.title, _TITLE, _WIDTH, most_lines=2), subtitle, space(9)])
    opening = _opening(handout.opening)
    map_notes = _notes([*handout.map.notes, maps.note])
    titles = _titles(table)
    rows = [_region_row(table, region) for region in range(len(table.lines))]
    table_notes = _notes(table.notes) if rows else paragraph(" ".join(table.notes), _BODY, _WIDTH)
    ending = [_drivers(handout.drivers), _section(making.heading, _notes(making.notes))]

    for n_listed in range(len(rows), -1, -1):
        pictures = maps.block(table.heading, n_listed, _WIDTH)
        omission = paragraph(table.omissions[n_listed], _NAME, _WIDTH)
        blocks = [
            top,
            *opening,
            _section(handout.map.heading, pictures, map_notes),
            _section(table.heading, stacked([titles, rows[0]] if n_listed else [])),
            *rows[1:n_listed],
            stacked([space(1), omission, table_notes], 3),
            *ending,
        ]
        pages = _paginated(blocks, rows, titles)
        if len(pages) <= _MOST_PAGES:
            break
    return pages


def _paginated(blocks: list[Block], rows: list[Block], titles: Block) -> list[list[Block]]:
    """Fill each page in turn. One that starts among the table's `rows` repeats their `titles`."""
    pages: list[list[Block]] = [[]]
    for block in blocks:
        if stacked([*pages[-1], block]).height > _HEIGHT:
            pages.append([titles] if block in rows else [])
        pages[-1].append(block)
    return pages


def _section(heading: str, *blocks: Block) -> Block:
    title = paragraph(heading, _HEADING, _WIDTH)
    return stacked([space(_SECTION_GAP), stacked([title, *blocks], 4)])


def _notes(notes: Sequence[str]) -> Block:
    return paragraph(" ".join(notes), _SOFT, _WIDTH)


def _opening(opening: Opening) -> list[Block]:
    """Return the verdict in a box of its level's colour, and each warning."""
    stripe, wash = _LEVEL_COLOURS[opening.level]
    width = _WIDTH - 26
    text = stacked(
        [
            paragraph(opening.heading, Type(8, stripe, "bold"), width),
            paragraph(opening.headline, Type(12, weight="bold"), width, most_lines=4),
            *(paragraph(reason, _BODY, width, most_lines=5) for reason in opening.reasons),
        ],
        2,
    )

    def draw(sheet: Sheet, left: float, top: float) -> None:
        sheet.fill(left, top, _WIDTH, text.height + 16, wash)
        sheet.fill(left, top, 4, text.height + 16, stripe)
        text.draw(sheet, left + 15, top + 8)

    warnings = [paragraph(each, _WARNING, _WIDTH, most_lines=5) for each in opening.warnings]
    return [Block(text.height + 16, draw), *(stacked([space(5), each]) for each in warnings)]


def _columns(table: RegionTable) -> list[tuple[float, float]]:
    """Return the left and the width of the names, the sizes and any rates."""
    widths = [_SIZE_WIDTH, _RATE_WIDTH][: max(len(table.titles) - 1, 0)]
    widths.insert(0, _WIDTH - _INDENT - sum(widths) - _GUTTER * len(widths))
    return [(_INDENT + sum(widths[:at]) + _GUTTER * at, width) for at, width in enumerate(widths)]


def _ruled(table: RegionTable, cells: Sequence[Block], *more: tuple[float, Block]) -> Block:
    """Return a row of the table, with a line under it."""
    placed = [(left, cell) for (left, _), cell in zip(_columns(table), cells, strict=False)]
    line = Block(0.5, lambda sheet, left, top: sheet.fill(left, top, _WIDTH, 0.5, FRAME))
    return stacked([space(3), side_by_side([*more, *placed]), space(3), line])


def _titles(table: RegionTable) -> Block:
    return _ruled(table, [paragraph(title, _LABEL, _RATE_WIDTH) for title in table.titles])


def _region_row(table: RegionTable, region: int) -> Block:
    line = table.lines[region]
    width = _columns(table)[0][1]

    def draw_number(sheet: Sheet, left: float, top: float) -> None:
        draw_badge(sheet, left + BADGE_RADIUS + 1, top + BADGE_RADIUS + 0.5, region)

    cells = [
        stacked([paragraph(line.name, _NAME, width), _with_figures(line.rule, _SOFT, width)]),
        stacked(
            [
                paragraph(line.size, Type(8), _SIZE_WIDTH),
                paragraph(line.standing, _SOFT, _SIZE_WIDTH),
            ]
        ),
        _rates(line),
    ]
    return _ruled(table, cells, (0, Block(2 * BADGE_RADIUS + 1, draw_number)))


def _with_figures(text: str, face: Type, width: float) -> Block:
    """Keep the figures in brackets at the end together, if that takes no more lines."""
    plain = paragraph(text, face, width)
    start, bracket, figures = text.rpartition(" (")
    parted = stacked([paragraph(start, face, width), paragraph(bracket + figures, face, width)])
    return parted if parted.height < plain.height + 1 else plain


def _rates(line: RegionLine) -> Block:
    words = [_with_figures(rate, _CELL, _RATE_WIDTH) for rate in line.rates]
    return stacked(words if line.gauge is None else [_gauge(line.gauge), *words])


def _gauge(gauge: Gauge) -> Block:
    def draw(sheet: Sheet, left: float, top: float) -> None:
        start, end, mark = (left + _RATE_WIDTH * share for share in gauge)
        sheet.fill(left, top + 2.5, _RATE_WIDTH, 5, _TRACK)
        sheet.fill(start, top + 2.5, end - start, 5, _BAR)
        sheet.fill(mark - 0.5, top + 0.5, 1, 9, INK)

    return Block(10.5, draw)


def _drivers(drivers: DriverList) -> Block:
    """Return the bars in two columns, which are read downwards."""
    if not drivers.notes:
        return space(0)
    width = (_WIDTH - 24) / 2
    bars = [_driver_bar(driver, width) for driver in drivers.lines]
    half = (len(bars) + 1) // 2
    columns = side_by_side([(0, stacked(bars[:half], 2)), (width + 24, stacked(bars[half:], 2))])
    return _section(drivers.heading, columns, _notes(drivers.notes))


def _driver_bar(driver: Driver, width: float) -> Block:
    name_width, score_width = 0.54 * width, 36
    longest = width - name_width - score_width - 6

    def draw_bar(sheet: Sheet, left: float, top: float) -> None:
        sheet.fill(left, top + 2.5, longest * driver.length, 6, _BAR)

    return side_by_side(
        [
            (0, paragraph(driver.name, _CELL, name_width, most_lines=3)),
            (name_width + 6, Block(_CELL.line_height, draw_bar)),
            (width - score_width, paragraph(driver.score, _CELL, score_width, "right")),
        ]
    )
