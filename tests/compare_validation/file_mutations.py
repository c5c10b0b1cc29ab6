"""Changes to the bytes of a file, and to the way in which files include each other."""

import re
from collections.abc import Callable
from pathlib import Path
from random import Random

from generator import NAMESPACE

PROLOGUES = [
    *("\n<?xml version='1.0'?>", "<?xml version='1.1'?>", "<?xml version='2.0'?>", "<?XML version='1.0'?>"),
    *("<?xml encoding='UTF-8'?>", "<?xml version = '1.0' standalone='yes' ?>", "<?xml\nversion='1.0'?>\n"),
    *("<?xml version='1.0' standalone='maybe'?>", "<!-- first --><?xml version='1.0'?>", "\n\n", "word"),
    *("<?xml-stylesheet href='a.css'?>", "<!DOCTYPE neuroml>", "<!DOCTYPE neuroml [<!ENTITY space ' '>]>"),
    *("<!DOCTYPE neuroml SYSTEM 'absent.dtd'>", "<?xml version='1.0'?><?xml version='1.0'?>"),
]
MARKUP = [
    *("<", ">", "&", '"', "'", "]]>", "&amp;", "&#32;", "&#0;", "&#x1;", "&nbsp;", "\x01", "\x0c", "\r\n", " ", "/"),
    *("<!-- a -->", "<!-- a -- b -->", "<?target data?>", "<?xml data?>", "<![CDATA[ ]]>", "<p:a/>", "\ufeff"),
    *(' id="again"', ' xmlns=""', ' xmlns:p="urn:p"', ' xmlns:p=""', ' p:a="1"', "&#xD800;", "&#x110000;"),
]
LABELS = ["UTF-8", "utf-8", "UTF8", "ISO-8859-1", "latin1", "US-ASCII", "ASCII", "windows-1252", "UTF-16", "unknown"]
CODECS = ["utf-8", "utf-8", "utf-8-sig", "latin-1", "utf-16"]


def change_prologue(text: str, random: Random) -> bytes:
    return (random.choice(PROLOGUES) + text).encode()


def insert_markup(text: str, random: Random) -> bytes:
    places = [match.start() for match in re.finditer(random.choice(["<", "/?>", '"', "$"]), text)]
    place = random.choice(places)
    return (text[:place] + random.choice(MARKUP) + text[place:]).encode()


def drop_characters(text: str, random: Random) -> bytes:
    place = random.randrange(len(text))
    return (text[:place] + text[place + random.choice([1, 1, 1, len(text)]) :]).encode()


def change_encoding(text: str, random: Random) -> bytes:
    declaration = random.choice(["", *(f'<?xml version="1.0" encoding="{label}"?>' for label in LABELS)])
    return (declaration + random.choice(["", "<!-- 5 µm -->"]) + text).encode(random.choice(CODECS), "replace")


def change_namespace(text: str, random: Random) -> bytes:
    prefixed = re.sub(r"<(/?)(\w+[\s/>])", r"<\1n:\2", text).replace(f'xmlns="{NAMESPACE}"', f'xmlns:n="{NAMESPACE}"')
    older = text.replace("NeuroML_v2", "NeuroML_v2alpha")
    others = [text.replace(f'xmlns="{NAMESPACE}"', other) for other in ("", f'xmlns="{NAMESPACE}/"')]
    return random.choice([prefixed, older, *others]).encode()


BYTE_MUTATIONS: dict[str, Callable[[str, Random], bytes]] = {
    function.__name__: function
    for function in (change_prologue, insert_markup, drop_characters, change_encoding, change_namespace)
}


def write_includer(path: Path, *hrefs: str) -> Path:
    includes = "".join(f'<include href="{href}"/>' for href in hrefs)
    path.parent.mkdir(exist_ok=True)
    path.write_text(f'<neuroml xmlns="{NAMESPACE}" id="includer">{includes}</neuroml>')
    return path


def include_oddly(file: Path, random: Random) -> Path:
    """Writes a file that reaches `file` twice, through others, in a cycle or not at all."""
    name, top = file.name, file.with_suffix(".top.nml")
    middle = write_includer(file.with_suffix(".folder") / "middle.nml", f"../{name}", *random.choice([[], [name]]))
    cyclic = write_includer(file.with_suffix(".cyclic.nml"), top.name)
    copy, lems, link = file.with_suffix(".copy.nml"), file.with_suffix(".lems.xml"), middle.with_name("link.nml")
    copy.write_bytes(file.read_bytes())
    lems.write_text("<Lems/>")
    link.symlink_to(top)
    hrefs = [name, name, f"./{name}", f"/{name}", f"{name}/", f" {name}", "absent.nml", middle.parent.name, ""]
    hrefs += [f"{middle.parent.name}/{middle.name}"] * 3 + [top.name, cyclic.name, copy.name, lems.name]
    write_includer(top, *random.sample(hrefs, 2))
    return random.choice([top, top, link])
