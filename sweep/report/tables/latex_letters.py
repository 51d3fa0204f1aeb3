"""Any text as LaTeX that compiles with no package, in pdfLaTeX too."""

import unicodedata


def _by_letter(pairs: str) -> dict[str, str]:
    """Return the commands of a list such as `±pm ≤leq`."""
    return {pair[0]: pair[1:] for pair in pairs.split()}


# The tables hold letters that look like Latin ones on purpose.
# ruff: noqa: RUF001
_GREEK = _by_letter(
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu "
    "µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma "
    "ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = _by_letter(
    "±pm ∓mp ×times ÷div ·cdot ≤leq ≥geq ≠neq ≈approx ≡equiv ∼sim ∝propto ≪ll ≫gg ∞infty ∈in "
    "∉notin ⊂subset ⊆subseteq ∩cap ∪cup ∅emptyset ∑sum ∏prod √surd ∂partial ∇nabla ∀forall "
    "∃exists ¬neg ∧wedge ∨vee →rightarrow ←leftarrow ↔leftrightarrow ↑uparrow ↓downarrow "
    "⇒Rightarrow ℓell •bullet †dagger"
)
_WORDS = _by_letter("ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi §S …ldots €texteuro £pounds")
_ACCENTS = _by_letter(
    "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0306u \u0307. \u0308\" \u030ar \u030bH \u030cv "
    "\u0323d \u0327c"
)
_COMMANDS = (
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*`"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
    | {letter: f"$\\{name}$" for letter, name in (_GREEK | _SIGNS).items()}
    | {letter: f"\\{name}{{}}" for letter, name in _WORDS.items()}
    | dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX", strict=True))
    | {letter: f"$^{digit}$" for digit, letter in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {letter: f"$_{digit}$" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {"°": r"$^\circ$", "−": "$-$", "–": "--", "—": "---", "\N{NO-BREAK SPACE}": "~"}
    | {"“": "{``}", "”": "{''}", "‘": "{`}", "’": "'", "\N{REPLACEMENT CHARACTER}": "?"}
)


def latex_text(text: str) -> str:
    """Return a text in LaTeX.

    A letter with no command stays as it is for XeLaTeX and LuaLaTeX. In pdfLaTeX, which would stop
    at it, it is printed as its code.
    """
    return "".join(
        _command(letter) or rf"{{\ifdefined\Umathchar {letter}\else {_code(letter)}\fi}}"
        for letter in unicodedata.normalize("NFC", text)
    )


def as_printed(letter: str) -> str:
    """Return a letter, or the code that pdfLaTeX prints for it."""
    return letter if _command(letter) else _code(letter)


def _code(letter: str) -> str:
    return f"[U+{ord(letter):04X}]"


def _command(letter: str) -> str | None:
    if letter in _COMMANDS or letter.isascii():
        return _COMMANDS.get(letter, letter)
    parts = unicodedata.normalize("NFD", letter)
    base, mark = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{base}}}"
    return None
