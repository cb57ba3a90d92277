"""The count that each filter leaves, and the error when one leaves nothing."""

from dataclasses import dataclass, field

from mmfa_spark.errors import InputError


@dataclass
class Funnel:
    """The count left after each filter, in order."""

    steps: list[dict[str, str | int]] = field(default_factory=list)

    def record(self, unit: str, step: str, left: int, remedy: str | None = None) -> None:
        """Note a count. With a remedy, a count of zero is an error."""
        if remedy and not left:
            so_far = "; ".join(f"{s['left']:,} {s['unit']} {s['step']}" for s in self.steps)
            raise InputError(f"No {unit} are left {step}. Before that: {so_far}. {remedy}")
        self.steps.append({"unit": unit, "step": step, "left": int(left)})
