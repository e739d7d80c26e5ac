"""The words that hint at a column's role: in its name, or among its values."""

import re
from collections.abc import Sequence
from functools import lru_cache


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


# These are searched for in a name's `spaced` form.
ID = re.compile(
    r"\b(id|identifier)\b|^(index|idx|unnamed 0|(row|serial|record|case) ?(no|num|number))$"
    r"|^(?!.*(acid|lipid|grid|solid|quid|fluid|humid|valid|paid|bid|void|covid|rapid|mid)$).*id$"
)
NUMBERING = re.compile(
    r"\b(no|nr|num|number|key|(tele)?phone|tel|tel[eé]fono?|ssn|isbn|ean|sku)$|(#|n°)$"
    r"|(nummer|编号|番号|번호)$|^(номер|n[uú]m[eé]ro)\b(?! d)"
)
QUANTITY = _words(
    r"population|pop|price|cost|income|salary|wage|amount|revenue|sales|value|balance|total|count"
    r"|area|size|weight|distance|spend|budget|atomic|reynolds"
    r"|einwohner|preis|prix|precio|poblaci[oó]n"
)
CODE = _words(r"id|zip|zipcode|postcode|postal|plz|postleitzahl|fips|(?<!of )code|c[oó]digo")
CLASS = re.compile(
    r"class(es)?|labels?|target|species|variety|outcome|diagnosis|cluster|ground ?truth"
)
DATE = re.compile(r"(?<!\bto )\b(date|datum)\b")
EVENT = re.compile(r"([^e]ed|\bat|\bon)$|\b(day|when|born|dob|since|start|end|due|fecha)\b")
DURATION = _words(r"duration|elapsed|length|pace|runtime|lap|wait|dauer|dur[eé]e|duraci[oó]n")

DENIALS = {"no", "n", "false", "0", "none", "absent", "off", "nein", "non", "nee", "não"}


def _bipolar(low: str, high: str) -> str:
    """Spell out a Likert scale between two poles."""
    degrees = ["extremely|completely|totally", "very|strongly", "", "somewhat|slightly|tend to"]
    lows, highs = (
        [
            "|".join(f"{word} {pole}".strip() for word in degree.split("|") for pole in poles)
            for degree in degrees
        ]
        for poles in (low.split("|"), high.split("|"))
    )
    neither = [f"neither {high} nor {pole}|neither {pole} nor {high}" for pole in low.split("|")]
    middle = "|".join(["neutral|neither|undecided", *neither])
    return " < ".join([*lows, middle, *highs[::-1]])


# Each scale lists its steps from the lowest, and a step may have several spellings.
_SCALES = [
    {word: rank for rank, step in enumerate(scale.split(" < ")) for word in step.split("|")}
    for scale in [
        _bipolar("disagree", "agree"),
        _bipolar("dissatisfied|unsatisfied", "satisfied"),
        _bipolar("unlikely", "likely"),
        _bipolar("unimportant", "important"),
        _bipolar("unhappy", "happy"),
        _bipolar("negative", "positive"),
        _bipolar("difficult", "easy"),
        "never < almost never|very rarely < rarely|seldom < occasionally < sometimes"
        " < often|frequently < very often|usually|most of the time < almost always < always",
        "never < yearly|annually < quarterly < monthly < weekly < daily",
        "none < very low < low < medium|med|mid|middle|moderate|normal|average < high"
        " < very high|vhigh < critical|extreme|urgent",
        "none < minimal < mild|minor < moderate < severe|major < very severe|critical",
        "not at all < slightly|a little < somewhat < moderately < quite a bit|very|a lot"
        " < extremely",
        "terrible < very poor|very bad < poor|bad < below average < fair|average|ok|okay|neutral"
        " < above average < good < very good < great < excellent < outstanding",
        "tiny|very small < small < medium|med < large|big < very large|extra large|huge",
        "xxs < xs < s < m < l < xl < xxl",
        "beginner|novice < intermediate < advanced < expert",
        "sehr niedrig < niedrig|gering < mittel < hoch < sehr hoch",
        "nie < selten < manchmal < oft|häufig < immer",
        "très faible < faible|bas < moyen < élevé|haut < très élevé",
        "jamais < rarement < parfois < souvent < toujours",
        "muy bajo < bajo|baixo|basso < medio|médio < alto < muy alto",
        "nunca < casi nunca|raramente < a veces < a menudo|casi siempre < siempre",
    ]
]
_LEAST_STEPS = 3  # Two words have no order that one-hot coding would lose.


@lru_cache(maxsize=2**15)  # Each name is looked at several times, and there may be thousands.
def spaced(name: str) -> str:
    """Write a column's name as words in lower case: "CustomerID#" as "customer id #"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+°?|#", parted)).casefold()


def in_order(categories: Sequence[str], *, strangers: int = 0) -> tuple[str, ...]:
    """Return the steps of the known scale that the categories are, lowest first; or else none.

    So many of them may be `strangers` to the scale, and those are left out.
    """
    for scale in _SCALES:
        ranks = {scale[key]: text for text in categories if (key := spaced(text)) in scale}
        if len(ranks) >= max(len(categories) - strangers, _LEAST_STEPS):
            return tuple(ranks[rank] for rank in sorted(ranks))
    return ()
