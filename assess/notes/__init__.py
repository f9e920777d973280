"""One record for whatever is said to a user: a refusal, an assumption, a caveat, a finding or news.

Code makes a `Note` from a code and values, and decides things by those alone. Its words are in `en/`.
"""

from assess.notes.note import Note
from assess.notes.wording import Level, has_words, quote, spans

__all__ = ["Level", "Note", "has_words", "quote", "spans"]
