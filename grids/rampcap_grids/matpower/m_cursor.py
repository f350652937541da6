"""A place in the text of a .m file."""

import re

import rampcap

# Blanks, a continuation onto the next line, or a comment up to the line's end.
_GAP = re.compile(r"(?:[^\S\n]+|\.\.\.[^\n]*\n?|[%#][^\n]*)*")
_BLOCK_MARK = re.compile(r"\s*[%#]([{}])\s*")


class Cursor:
    """Moves through the text by patterns, and words refusals with the line that it is on."""

    def __init__(self, text: str) -> None:
        self.text = _without_block_comments(text) + "\n"
        self.at = 0

    def skip_gap(self) -> bool:
        """Whether there was one."""
        gap = _GAP.match(self.text, self.at)
        assert gap is not None
        self.at = gap.end()
        return bool(gap.group())

    def sees(self, pattern: str) -> bool:
        return re.compile(pattern).match(self.text, self.at) is not None

    def take(self, pattern: str) -> str:
        """Pass any gap and the pattern, and return what it matched. Stay put and return "" if it does not."""
        start = self.at
        self.skip_gap()
        found = re.compile(pattern).match(self.text, self.at)
        self.at = found.end() if found else start
        return found.group() if found else ""

    def need(self, pattern: str) -> str:
        if not (found := self.take(pattern)):
            self.skip_gap()
            raise self.refusal("this is not understood" if self.text[self.at :].strip() else "the file breaks off")
        return found

    def refusal(self, cause: str, cure: str = "") -> rampcap.InputError:
        at = min(self.at, len(self.text.rstrip()))
        line = self.text[self.text.rfind("\n", 0, at) + 1 : self.text.index("\n", at)]
        shown = "".join(each if each.isprintable() else "?" for each in " ".join(line.split())[:80])
        cure = cure or "A case file is read, never run: write the numbers out, or save the case as .mat."
        number = self.text.count("\n", 0, at) + 1
        return rampcap.InputError(f"line {number}, `{shown}`: {cause}. {cure}")


def _without_block_comments(text: str) -> str:
    """Blank the lines from %{ to %}, which may nest."""
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        mark = _BLOCK_MARK.fullmatch(line)
        if mark and mark[1] == "{":
            depth += 1
        if depth:
            lines[number] = ""
            depth -= bool(mark and mark[1] == "}")
    return "\n".join(lines)
