"""The initials of people's names, in Roman or Lao script, without their titles."""

import re
import unicodedata
from collections.abc import Iterable

_TITLES = """
    mr mrs ms miss mister madam madame mme mx dr doctor sir nang naang thao tao thaw than thane ai euay euai loung lung
    pa pho phor mae ນາງ ນາງສາວ ທ້າວ ທ່ານ ນາຍ ອ້າຍ ເອື້ອຍ ລຸງ ປ້າ ພໍ່ ແມ່ ພໍ່ຕູ້ ແມ່ຕູ້ ພໍ່ເຖົ້າ ແມ່ເຖົ້າ ດຣ
"""
# Lao is written without spaces, and no name begins with these.
_JOINED_TITLES = re.compile("^(?:ນາງສາວ|ນາງ|ທ້າວ|ທ່ານ|ທ\\.|ນ\\.)+(?=.*\\w)")
_VOWELS_WRITTEN_FIRST = "ເແໂໃໄเแโใไ"
MOST_INITIALS = 3


def _plain(text: str) -> str:
    """Without the accents of Roman letters."""
    return re.sub("[\u0300-\u036f\u200b]", "", unicodedata.normalize("NFKD", text)).strip()


def _letters(text: str) -> list[str]:
    return [letter for letter in text if letter.isalpha() and letter not in _VOWELS_WRITTEN_FIRST]


class Initials:
    """Reads initials and names. `own_titles` are stripped from them, beside the usual titles.

    >>> initials = Initials(["Ajan"])
    >>> [initials.of_name(name) for name in ("Mr. Somchai Vong", "ນາງແກ້ວ", "ajan kham", "Nang")]
    ['s', 'ກ', 'k', 'n']
    >>> [initials.as_written(cell) for cell in ("S.K.", "MS", "Miss Noy", "Mrs K")]
    ['ks', 'ms', 'n', 'k']
    """

    def __init__(self, own_titles: Iterable[str]) -> None:
        self._titles = {_plain(title).casefold().strip(".") for title in (*_TITLES.split(), *own_titles)}

    def _words(self, text: str) -> list[str]:
        """Without leading titles. A lone word is the name, even if it is also a title."""
        words = [word for word in re.split(r"[\s.,/]+", _plain(text)) if _letters(word)]
        while len(words) > 1 and words[0].casefold() in self._titles:
            del words[0]
        return words

    def whole_name(self, name: str) -> str:
        """In lower case, without titles and accents."""
        words = self._words(_JOINED_TITLES.sub("", _plain(name)))
        return _JOINED_TITLES.sub("", " ".join(words)).casefold()

    def of_name(self, name: str) -> str:
        """The first letter. A Lao or Thai vowel that is written before its consonant does not count."""
        return "".join(_letters(self.whole_name(name))[:1])

    def as_written(self, cell: str) -> str:
        """Every letter, since their order is not known. A cell that holds a name gives its first."""
        words = self._words(cell)
        text = "".join(words)
        is_name = len(text) > MOST_INITIALS or any(len(word) > 2 and not word.isupper() for word in words)
        return self.of_name(cell) if is_name else "".join(sorted(set(_letters(text.casefold()))))
