"""What is wrong with a key or a cell, found by code that does not know where it stands."""

from assess.notes import Note


class Fault(ValueError):
    """A note's code and values, without its place. Whoever catches it knows the place, and makes the note.

    `key` is the key at fault within the section that is being read.
    """

    def __init__(self, code: str, /, *, key: str | None = None, **values: object) -> None:
        super().__init__(code)
        self.code, self.key, self.values = code, key, values

    @classmethod
    def of(cls, error: Exception) -> "Fault":
        """The error itself if it is a Fault, or else a general one that holds its words."""
        return error if isinstance(error, Fault) else Fault("study.other", reason=str(error))

    def note(self, place: str = "", section: str = "", **more: object) -> Note:
        """The note for this fault at a place, such as a row of a file, in a section of the study."""
        key = ".".join(filter(None, [section, self.key])) or None
        return Note(self.code, key=key, **{"place": place, "section": section, **self.values, **more})

    def __str__(self) -> str:
        return self.note().strip()
