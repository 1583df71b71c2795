"""anmctl build-tree"""

from pathlib import Path
from typing import Annotated

import typer

from anmctl.terminal.options import SetOption, SpecArgument
from anmctl.terminal.printing import print_table, say


def command(
    spec: SpecArgument,
    out: Annotated[Path | None, typer.Option(help="The tree's file. [default: results/<name>-tree.json]")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Accepted as elsewhere; a tree takes one process.")] = None,
    settings: SetOption = None,
) -> None:
    """Sample a case's future and reduce it to a scenario tree, as JSON with a picture beside it.

    Example: anmctl build-tree quickstart --set tree=multistage --set branching=[3,1,1,2] --out tree.json
    """
    from anmctl.formats.new_files import require_new_files
    from anmctl.formats.output import safe_filename, write_atomically
    from anmctl.report.style import render
    from anmctl.report.wording import number
    from anmctl.studies.tree.method import build_tree
    from anmctl.studies.tree.report import tree_figure

    built = build_tree(spec, settings or ())
    out = out or Path("results", f"{safe_filename(built.name)}-tree.json")
    picture = out.parent / f"{out.stem}.png"
    require_new_files(out, picture)
    built.save(out)
    write_atomically(picture, render(tree_figure(built), "png"))

    for note in built.notes:
        say(f"note: {note}")
    rows = [
        [
            kind + " *" * (tree is built.tree),
            str(len(tree.paths)),
            str(len(tree.stage)),
            number(built.distance_mw(tree)),
        ]
        for kind, tree in built.each_kind().items()
    ]
    print_table(["tree", "scenarios", "nodes", "distance to the samples, MW"], rows)
    say(f"* Wrote {out} and {picture}")
