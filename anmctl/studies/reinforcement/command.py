"""`anmctl reinforce`."""

from anmctl.terminal.answering import answer_aloud
from anmctl.terminal.options import JobsOption, OutOption, SetOption, SpecArgument


def command(spec: SpecArgument, out: OutOption = None, jobs: JobsOption = None, settings: SetOption = None) -> None:
    """Weigh building against managing, and find the best mix with its years.

    Try: anmctl reinforce reinforce
    """
    from anmctl.formats.document import Document
    from anmctl.studies.reinforcement.report import answer_reinforcement
    from anmctl.studies.reinforcement.study import Study

    answer_aloud(Study.read(Document.read_spec(spec, settings or ())), answer_reinforcement, out, jobs)
