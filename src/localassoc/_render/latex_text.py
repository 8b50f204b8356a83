"""Any text as LaTeX that prints it and runs nothing."""

import re
import unicodedata

from localassoc._errors import quoted, warn

_ASCII = {
    **{char: "\\" + char for char in "#$%&_{}"},
    # Brackets and stars would be taken as arguments of the command before them.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
}
_SIGNS = {
    "≥": r"\geq", "≤": r"\leq", "×": r"\times", "−": "-", "∞": r"\infty", "≠": r"\neq",
    "≈": r"\approx", "→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow",
    "↓": r"\downarrow", "▲": r"\blacktriangle", "▼": r"\blacktriangledown", "✓": r"\checkmark",
    "ς": r"\varsigma", "λ": r"\lambda", "Λ": r"\Lambda", "ο": "o",
    **{one: rf"\{unicodedata.name(one).split()[-1].lower()}" for one in "αβγδεζηθικμνξπρστυφχψω"},
    **{char: rf"\{unicodedata.name(char).split()[-1].title()}" for char in "ΓΔΘΞΠΣΥΦΨΩ"},
    **{a: rf"\mathrm{{{b}}}" for a, b in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)},
    **{char: f"{{}}_{digit}" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}  # fmt: skip
# Where each letter is in the AMS's Cyrillic font, which every TeX system has.
_CYRILLIC = {
    **{char: slot for slot, char in enumerate("ЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁѴѲЅЯюжйёѵѳѕя")},
    **{char: slot for slot, char in enumerate("АБЦДЕФГХИЈКЛМНОПЧРСТУВЩШЫЗ", 65)},
    **{char: slot for slot, char in enumerate("абцдефгхијклмнопчрстувщшыз", 97)},
    "Ь": 94,
    "Ъ": 95,
    "ь": 126,
    "ъ": 127,
}
# Runs of what the Latin fonts lack.
_OTHER_SCRIPT = re.compile("(?:[^ -\u017e–—‘’“”„…†‡•‰€™ȘșȚț]|[ĦħĸĿŀŉŦŧ])+")
_DIRECTION_MARKS = dict.fromkeys(map(ord, "\u200e\u200f"))
_REPLACEMENTS = str.maketrans(_ASCII | {a: rf"\ensuremath{{{b}}}" for a, b in _SIGNS.items()})


def escaped(text: str) -> str:
    """The text for a document that has the `script_support` that it needs."""
    text = unicodedata.normalize("NFC", text).translate(_DIRECTION_MARKS).translate(_REPLACEMENTS)
    # These pairs would be joined into a dash or a quotation mark.
    text = re.sub(r"([-,'])(?=\1)", r"\1\\kern0pt{}", text)
    return _OTHER_SCRIPT.sub(r"\\otherscript{\g<0>}", text)


def script_support(body: str) -> list[str]:
    """The lines of a preamble with which pdfLaTeX and LuaLaTeX both compile this escaped text."""
    others = sorted(set("".join(_OTHER_SCRIPT.findall(body.replace("\n", "")))))
    latin = [r"\usepackage[T1]{fontenc}", r"\usepackage{lmodern}"]
    declared = [rf"\DeclareUnicodeCharacter{{{ord(one):04X}}}{{{_drawn(one)}}}" for one in others]
    if lacking := [char for char in others if _drawn(char).startswith("[")]:
        warn(
            f"pdfLaTeX has no font for {quoted(lacking, 3)}, and will print their codes. Compile "
            "the file with lualatex or xelatex, or save it as .docx."
        )
    fonts = ["DejaVu Sans", *["Noto Sans CJK SC"] * any(char >= "\u2e80" for char in others)]
    cyrillic = (
        r"\DeclareRobustCommand\cyrillicletter[1]"
        r"{{\font\letters=wncyr10 at \csname f@size\endcsname pt\letters\char#1}}"
    )
    chosen = [
        rf"\IfFontExistsTF{{{one}}}{{\def\otherfont{{\fontspec{{{one}}}}}}}{{}}" for one in fonts
    ]
    return [
        r"\usepackage{iftex}",
        r"\ifPDFTeX",
        *latin,
        *([r"\def\otherfont{}", cyrillic, *declared] if others else []),
        r"\else",
        r"\usepackage{fontspec}",
        *([r"\def\otherfont{}", *chosen] if others else []),
        r"\fi",
        *([r"\DeclareRobustCommand\otherscript[1]{{\otherfont#1}}"] if others else []),
    ]


def _drawn(char: str) -> str:
    """What pdfLaTeX prints for a character."""
    if char in _CYRILLIC:
        return rf"\cyrillicletter{{{_CYRILLIC[char]}}}"
    base, *accents = list(unicodedata.normalize("NFD", char))
    if base in _SIGNS and accents == ["\u0301"]:
        return rf"\ensuremath{{\acute{{{_SIGNS[base]}}}}}"
    return rf"[U+{ord(char):04X}]\allowbreak{{}}"
