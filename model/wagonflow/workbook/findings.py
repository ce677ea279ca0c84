"""What the reader has to say about an input, gathered as it goes."""

from dataclasses import dataclass, field

from wagonflow.problem.faults import Fault


@dataclass
class Findings:
    """`missing` holds each (table, column) that is reported absent; no column means the whole table."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    missing: set[tuple[str, str]] = field(default_factory=set)

    def refuse(self, place: str, message: str, kind: str = "") -> None:
        """Add a fault. Many of one `kind` are cut short in the message."""
        self.faults.append(Fault(message, column=kind, place=place))

    def is_news(self, fault: Fault) -> bool:
        """Whether a fault is more than the echo of a missing sheet or column."""
        echoes = {(fault.sheet, ""), (fault.sheet, fault.column)}
        echoes |= {(fault.source, column) for column in ("", "from", "to", "wagon_type")}
        return not echoes & self.missing
