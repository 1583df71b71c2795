"""A case's grid as paths from its substations."""

from dataclasses import dataclass

from anmctl.formats.case.file import CaseFile
from anmctl.formats.case.links import Link
from anmctl.formats.case.schema import BusEntry


@dataclass(frozen=True, eq=False)
class Radial:
    """In a meshed grid, a bus's path is one with the fewest branches."""

    bus: dict[str, BusEntry]
    link: dict[str, Link]  # the closed ones
    rating_mva: dict[str, float]
    feeding: dict[str, tuple[Link, str]]  # by bus: its branch and the next bus, towards the slack

    @classmethod
    def of(cls, file: CaseFile) -> "Radial":
        links = {link.name: link for link in file.links if not link.entry.open and len(link.buses) > 1}
        at_bus: dict[str, list[Link]] = {bus.name: [] for bus in file.entries.buses}
        for link in links.values():
            for bus in link.buses:
                at_bus[bus].append(link)
        reached = [slack.bus for slack in file.entries.slack]
        slacks, feeding = set(reached), {}
        for bus in reached:
            for link, other in ((each, other) for each in at_bus[bus] for other in each.buses):
                if other not in feeding and other not in slacks:
                    feeding[other] = (link, bus)
                    reached.append(other)
        ratings = dict(zip(file.network.branch_names, file.network.rating_mva.tolist(), strict=True))
        return cls({bus.name: bus for bus in file.entries.buses}, links, ratings, feeding)

    def highest_kv(self, link: Link) -> float:
        return max(self.bus[name].vn_kv for name in link.buses)

    def is_transformer(self, link: Link) -> bool:
        return link.at[0] == "transformers" or len({self.bus[name].vn_kv for name in link.buses}) > 1

    def lines_to(self, bus: str) -> list[Link]:
        """From the last transformer on its path, or from the slack."""
        path: list[Link] = []
        while bus in self.feeding and not self.is_transformer(self.feeding[bus][0]):
            link, bus = self.feeding[bus]
            path.insert(0, link)
        return path

    def busbar(self, bus: str) -> str:
        """Where those lines start."""
        for _ in self.lines_to(bus):
            bus = self.feeding[bus][1]
        return bus

    def transformers_into(self, busbar: str) -> list[Link]:
        ends = {busbar, self.feeding[busbar][1]} if busbar in self.feeding else set()
        return [link for link in self.link.values() if ends and ends <= set(link.buses) and self.is_transformer(link)]

    def far_end(self, link: Link) -> str:
        return max(link.buses, key=self.depth)

    def feeder(self, link: Link) -> str:
        """The first line of its feeder, or for a transformer its busbar."""
        path = self.lines_to(self.far_end(link))
        return path[0].name if path else self.far_end(link)

    def depth(self, bus: str) -> int:
        depth = 0
        while bus in self.feeding:
            bus = self.feeding[bus][1]
            depth += 1
        return depth
