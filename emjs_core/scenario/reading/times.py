"""Clock times and timestamps as seconds."""

import re
from datetime import UTC, datetime

YEAR_LAST = re.compile(r"^(\d{1,2})([/.-])(\d{1,2})\2(\d{4})\b")


def clock_seconds(text: str) -> float:
    """Return the seconds in `12.5`, `01:02:03.5` or SUMO's `1:01:02:03.5`, which has days."""
    parts = text.split(":")
    if len(parts) not in (1, 3, 4):
        raise ValueError(text)
    return sum(
        float(part) * unit for part, unit in zip(parts[::-1], (1, 60, 3600, 86400), strict=False)
    )


def parse_time(text: str, form: str | None, day_first: bool | None) -> float:
    """Return the seconds in `text`, by a `strptime` form if given. With no zone it is UTC."""
    if form:
        moment = datetime.strptime(text, form)
    elif re.fullmatch(r"[\d:.,]+", text):
        return clock_seconds(text.replace(",", "."))
    else:
        if date := YEAR_LAST.match(text):
            day, month = (date[1], date[3]) if day_first else (date[3], date[1])
            text = f"{date[4]}-{month:0>2}-{day:0>2}{text[date.end() :]}"
        text = re.sub(r" (\d):", r" 0\1:", text.replace("/", "-").removesuffix(" UTC"))
        if text.upper().endswith(("AM", "PM")):
            moment = datetime.strptime(text, "%Y-%m-%d %I:%M:%S %p")
        else:
            moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
