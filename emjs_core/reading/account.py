"""What a reader made of a file, so that users can check it."""

from typing import NamedTuple


class Account(NamedTuple):
    """Which columns of a file were used, and what the reader repaired or doubted."""

    file: str = ""
    roles: tuple[tuple[str, str], ...] = ()
    """Each pair says where a role, such as `time`, was read from, and in which unit."""
    ignored: tuple[str, ...] = ()
    """These are the headings of the columns that fill no role."""
    rows: int = 0
    kept: int = 0
    """The reader used this many of the file's `rows`."""
    repairs: tuple[tuple[str, int], ...] = ()
    """Each pair says what the reader mended or left out, and how often."""
    doubts: tuple[str, ...] = ()
    """Each doubt names the columns in question and the override that settles it, not the file."""
    units: tuple[tuple[str, str], ...] = ()
    """Each pair is a role and its unit, for code to act on. `roles` is worded for people."""

    def with_doubts(self, *doubts: str) -> "Account":
        """Return the account with further doubts."""
        return self._replace(doubts=(*self.doubts, *doubts))

    def with_repairs(self, *repairs: tuple[str, int]) -> "Account":
        """Return the account with further repairs."""
        return self._replace(repairs=(*self.repairs, *repairs))

    def repair_texts(self) -> list[str]:
        """Return a sentence for each repair."""
        return [f"{self.file}: {what}: {count:,}." for what, count in self.repairs if count]

    def warnings(self) -> list[str]:
        """Return a sentence for each repair and each doubt."""
        return [*self.repair_texts(), *(f"{self.file}: {doubt}" for doubt in self.doubts)]
