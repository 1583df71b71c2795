"""Feeds a script to OpenDSS a command at a time. Only the commands that build a circuit reach it.

A script is a program: it can write files anywhere, start editors, run shell commands and load libraries.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from anmctl.errors import InputError
from anmctl.formats.opendss.data_files import DataFiles
from anmctl.formats.opendss.files import find, lines_of
from anmctl.formats.opendss.shape_lengths import ShapeLengths
from anmctl.formats.opendss.snapshot import solve_snapshot

Token = tuple[str, str]  # a parameter's name, which may be empty, and its value

_MOST_DEPTH = 32
_IN_PLACE_OF_AT = "\x7f"  # outside a script, OpenDSS's parser crashes on a variable
_EDITS = {"new", "edit", "batchedit"}
_CONTINUATIONS = {"more", "m", "~"}
_HARMLESS = {
    "select", "enable", "disable", "open", "close", "calcvoltagebases", "setkvbase", "buildy", "makebuslist",
    "reprocessbuses", "setloadandgenkv", "allocateloads", "setbusxy", "remove", "reconductor",
}  # fmt: skip
_REWRITING = {"makeposseq", "reduce", "rephase", "distribute", "obfuscate", "estimate", "capacity"}
_OPTIONS = {
    "type", "element", "class", "object", "year", "frequency", "loadmodel", "loadmult", "genmult", "%growth",
    "allowduplicates", "voltagebases", "controlmode", "allocationfactors", "cfactors", "cktmodel", "terminal", "bus",
    "basefrequency", "defaultbasefrequency", "earthmodel", "longlinecorrection", "numallociterations",
}  # fmt: skip
_LIBRARIES = {"usermodel", "shaftmodel", "dynadll"}
_WITH_LIBRARIES = ("generator", "storage", "pvsystem", "capcontrol")


class Script:
    """`skipped` gathers the commands that were not run."""

    def __init__(self, dss: Any, workplace: Path) -> None:
        self.dss = dss
        self.skipped: set[str] = set()
        self.data_files = DataFiles(workplace)
        self.shape_lengths = ShapeLengths(dss, self.data_files)
        self._folder = Path()
        self._variables: dict[str, str] = {}
        executive = dss.Executive
        self._verbs = [executive.Command(i + 1).lower() for i in range(executive.NumCommands())]
        self._options = [executive.Option(i + 1).lower() for i in range(executive.NumOptions())]
        self._properties = self._properties_of(_WITH_LIBRARIES)
        self._shape_properties = self._properties_of(["loadshape"])["loadshape"]

    def run(self, path: Path, depth: int = 0) -> None:
        if depth > _MOST_DEPTH:
            raise InputError(f"scripts redirect more than {_MOST_DEPTH} deep", "Look for one that redirects to itself.")
        self._folder = path.parent
        for number, line in lines_of(path):
            try:
                self._obey(line, depth)
            except InputError as error:
                place = error.place if error.file else f"line {number}"
                raise InputError(error.cause, error.mend, error.file or path, place) from None
            except self.dss.DSSException as error:
                cause = f"OpenDSS says: {' '.join(str(error.args[-1]).split())}"
                raise InputError(cause, "Correct the script.", path, f"line {number}") from None

    def _obey(self, line: str, depth: int) -> None:
        if not (tokens := self._tokens(line)):
            return
        if not tokens[0][0] and _resolved(tokens[0][1], self._verbs) == "var":
            self._variables |= {name.lower(): self._substituted(value) for name, value in tokens[1:]}
            return
        line = self._substituted(line)
        (name, word), *rest = self._tokens(line) or [("", "//")]
        verb = "edit" if name else _resolved(word, self._verbs)
        if name:  # as in line.feeder.length=2
            owner, _, last = name.rpartition(".")
            self._edit(line, owner, [(last, word), *rest])
        elif verb in _EDITS:
            self._edit(line, rest[0][1] if rest else "", rest[1:])
        elif verb in _CONTINUATIONS:
            self._edit(line, "", rest)
        elif verb in _HARMLESS:
            self.dss.Text.Command(line)
        else:
            self._obey_other(verb or word, rest, depth)

    def _obey_other(self, verb: str, rest: Sequence[Token], depth: int) -> None:
        named = find(self._folder, rest[0][1] if rest else "")
        if verb in ("redirect", "compile"):
            folder = self._folder
            with_suffix = find(named.parent, f"{named.name}.dss")
            self.run(with_suffix if with_suffix.is_file() and not named.is_file() else named, depth + 1)
            self._folder = folder if verb == "redirect" else self._folder
        elif verb == "cd":
            self._folder = named
        elif verb in ("buscoords", "latlongcoords") and named.is_file():
            self.dss.Text.Command(f"{verb} {self.data_files.copy_of(named)}")
        elif verb in ("set", "solve"):
            self._set(rest)
            if verb == "solve":
                solve_snapshot(self.dss)
        elif verb in ("clear", "clearall"):
            self.dss.Text.Command("clear")
            self.shape_lengths.clear()
        elif verb in _REWRITING:
            mend = "Run it in OpenDSS, save the circuit, and import what it saved."
            raise InputError(f"`{verb}` rewrites the circuit, and is not run", mend)
        elif verb in self._verbs:
            self.skipped.add(verb)
        else:
            raise InputError(f"{verb!r} is no command of OpenDSS", "Correct it, or start the line with ! to skip it.")

    def _edit(self, line: str, target: str, properties: Sequence[Token]) -> None:
        if re.search(r"\.\.[/\\]", target) or target.startswith("@"):
            raise InputError(f"the name {target!r} could lead OpenDSS to write outside its folder", "Rename it.")
        kind, dot, _ = target.lower().partition(".")
        # With no class named, it is the last one used. Check as if it were any.
        for names in (self._properties.get(kind),) if dot else self._properties.values():
            if library := _library_among(properties, names or []):
                mend = "Remove it, and give the element one of OpenDSS's own models."
                raise InputError(f"`{library}` would load a program, and is refused", mend)
        try:
            self.dss.Text.Command(self.data_files.in_command(_without_comment(line), self._folder))
        except self.dss.DSSException as error:
            if self.data_files.no_number and "from file" in str(error):
                raise self.data_files.no_number from None
            raise
        edited_kind, _, edited = self.dss.Element.Name().lower().partition(".")
        if edited_kind == "loadshape":
            self.shape_lengths.note(edited, _in_full(properties, self._shape_properties), self._folder)

    def _set(self, options: Sequence[Token]) -> None:
        for name, value in options:
            option = _resolved(name, self._options) if name else None
            if option is None:
                raise InputError(f"{name or value!r} is no option of OpenDSS", "Write each as in `set loadmult=1`.")
            if option == "datapath":
                self._folder = find(self._folder, value)
            elif option in _OPTIONS and '"' not in value:
                self.dss.Text.Command(f'set {option}="{value}"')

    def _substituted(self, text: str) -> str:
        return re.sub(r"@\w+", lambda found: self._variables.get(found[0].lower(), found[0]), text)

    def _tokens(self, line: str) -> list[Token]:
        """By OpenDSS's own parser, so that both read a line alike."""
        parser = self.dss.Parser
        parser.CmdString(line.replace("@", _IN_PLACE_OF_AT))
        tokens = []
        while (token := (parser.NextParam(), parser.StrValue()))[1] or token[0]:
            name, value = (text.replace(_IN_PLACE_OF_AT, "@") for text in token)
            tokens.append((name, value))
        return tokens

    def _properties_of(self, kinds: Sequence[str]) -> dict[str, list[str]]:
        """The names of these classes' properties, in their order, from a circuit made to ask."""
        command = self.dss.Text.Command
        command("new circuit.sample")
        command("new capacitor.sample bus1=sourcebus")
        names = {}
        for kind in kinds:
            command(f"new {kind}.sample" + " element=vsource.source capacitor=sample" * (kind == "capcontrol"))
            names[kind] = [name.lower() for name in self.dss.Element.AllPropertyNames()]
        command("clear")
        return names


def _resolved(word: str, names: Sequence[str]) -> str | None:
    """As OpenDSS reads an abbreviation: the first name that starts so."""
    word = word.lower()
    return word if word in names else next((name for name in names if name.startswith(word)), None)


def _in_full(properties: Sequence[Token], names: Sequence[str]) -> Iterator[Token]:
    """With their whole names. A value with no name is that of the property after the last one given."""
    place = -1
    for name, value in properties:
        resolved = _resolved(name, names) if name else None
        place = names.index(resolved) if resolved else -1 if name else place + 1
        if 0 <= place < len(names):
            yield names[place], value


def _library_among(properties: Sequence[Token], names: Sequence[str]) -> str | None:
    for name, value in _in_full(properties, names):
        if name in _LIBRARIES and value.lower() not in ("", "none"):
            return name
    return None


def _without_comment(line: str) -> str:
    """So that a file named in one is not looked for."""
    return line if "'" in line or '"' in line else re.split(r"!|\s//", line, maxsplit=1)[0]
