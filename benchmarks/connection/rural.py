"""SimBench's rural MV grid, as a case, and a queue of ten sites on it."""

from pathlib import Path
from typing import Any

from anmctl.formats.document import Document
from anmctl.formats.importing import ImportOptions, import_grid

CODE = "1-MV-rural--2-sw"
BANDS = {"own": (0.965, 1.055), "wide": (0.9, 1.1)}
"""At its own voltage limits, the grid is unsafe for a quarter of the year with no site at all."""

PROFILE = "WP4"  # of the site whose headroom is sought

QUEUE = [
    {"name": f"site {number}", "bus": bus, "process": process, "scale_mw": size_mw}
    for number, (bus, process, size_mw) in enumerate(
        [
            (12, "WP4", 2), (24, "PV3", 4), (30, "WP7", 3), (44, "PV7", 3), (52, "WP4", 2),
            (60, "PV3", 3), (72, "WP7", 3), (80, "PV7", 4), (88, "WP4", 2), (8, "PV3", 5),
        ]
    )
]  # fmt: skip


def rural_case(folder: Path, band: str) -> Path:
    if not (case := folder / f"rural-{band}").is_dir():
        import_grid(f"simbench:{CODE}", case, ImportOptions(vm_min=BANDS[band][0], vm_max=BANDS[band][1]))
    return case


def spec_of(case: Path, **keys: Any) -> Document:
    return Document(Path("spec.yaml"), {"case": str(case), **keys})
