"""`anmctl connect` and `anmctl headroom`."""

from anmctl.terminal.answering import answer_aloud
from anmctl.terminal.options import JobsOption, OutOption, SetOption, SpecArgument


def connect(spec: SpecArgument, out: OutOption = None, jobs: JobsOption = None, settings: SetOption = None) -> None:
    """Estimate how much each site in a queue of connections will be curtailed.

    Try: anmctl connect connect
    """
    from anmctl.formats.document import Document
    from anmctl.studies.connection.answers import answer_queue
    from anmctl.studies.connection.queue.study import QueueStudy

    answer_aloud(QueueStudy.read(Document.read_spec(spec, settings or ())), answer_queue, out, jobs)


def headroom(spec: SpecArgument, out: OutOption = None, jobs: JobsOption = None, settings: SetOption = None) -> None:
    """Find what can connect at every bus, firmly and with some curtailment.

    Try: anmctl headroom headroom
    """
    from anmctl.formats.document import Document
    from anmctl.studies.connection.answers import answer_headroom
    from anmctl.studies.connection.headroom.study import HeadroomStudy

    answer_aloud(HeadroomStudy.read(Document.read_spec(spec, settings or ())), answer_headroom, out, jobs)
