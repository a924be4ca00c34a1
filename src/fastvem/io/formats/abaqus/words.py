"""The keywords and parameters that bear on the mesh. Abaqus lets each be cut to any start that tells it apart."""

from collections.abc import Sequence

MESH_CARDS = ("node", "element", "nset", "elset", "surface")
SCOPES = ("part", "assembly", "instance")
# These make or move nodes and elements.
GENERATORS = (
    *("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system", "import", "symmetricmodelgeneration"),
    *("imperfection", "parametershapevariation", "adjust"),
)
KEYWORDS = (*MESH_CARDS, *SCOPES, *GENERATORS, *(f"end{scope}" for scope in SCOPES), "include", "parameter")

# The parameters that are understood, or that change nothing here. Any other is refused.
PARAMETERS = {
    "node": ("nset", "input", "system"),
    "element": ("type", "elset", "input"),
    "nset": ("nset", "elset", "generate", "instance", "internal", "unsorted"),
    "elset": ("elset", "generate", "instance", "internal", "unsorted"),
    "surface": (
        *("name", "type", "combine", "internal", "instance", "property", "trim"),
        *("nooffset", "nothick", "maxratio", "scalethick"),
    ),
    "part": ("name",),
    "instance": ("name", "part"),
    "include": ("input",),
}


def squeezed(word: str) -> str:
    return "".join(word.lower().split())


def meanings(word: str, known: Sequence[str]) -> list[str]:
    word = squeezed(word)
    return [word] if word in known else [full for full in known if full.startswith(word)]


def spelled_out(word: str, known: Sequence[str]) -> str:
    """The one known word that starts so, or else the word itself."""
    found = meanings(word, known)
    return found[0] if len(found) == 1 else squeezed(word)
