"""The report as MLflow gets it. There a page is in a frame from which no file can be opened."""

import re
from collections.abc import Callable

from sweep.store.tables.schema import REPORT

Files = dict[str, bytes]
_LINK = re.compile(r'<a href="(report/(?:figures|tables)/\w+\.\w+)"[^>]*>.*?</a>', re.ASCII)


def report_copy(read: Callable[[str], bytes | None]) -> Files:
    """Return a report's files by their paths, with a page that names them instead of linking.

    `read` returns the file at a path. If it finds no page, there are no files.
    """
    page = read(REPORT)
    if page is None:
        return {}
    files: Files = {}

    def path_for_link(link: re.Match[str]) -> str:
        path = link[1]
        data = read(path)
        if data is None:
            return f"<code>{path}</code> (missing)"
        files[path] = data
        return f"<code>{path}</code>"

    text = _LINK.sub(path_for_link, page.decode(errors="replace"))
    return files | {REPORT: text.encode()}
