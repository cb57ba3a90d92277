"""Settling which of two numbers comes first: day or month, latitude or longitude."""

from dataclasses import dataclass

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.rows.problems import Ambiguous


@dataclass
class Order:
    """One file's order: the user's word, else what its values that fit only one way show."""

    given: str | None
    flag: str
    first: str
    second: str
    question: str
    _shown: bool | None = None
    _witness: str = ""

    def is_first(self, value: str, fits_first: bool, fits_second: bool) -> bool:
        """Whether `value` is in the first order. One that fits neither is wrong either way."""
        if self.given:
            return self.given == self.first
        if fits_first != fits_second:
            if self._shown is None:
                self._shown, self._witness = fits_first, value
            elif self._shown != fits_first:
                raise InputError(
                    f"{self._witness!r} and {value!r} are in opposite orders. {self._remedy}"
                )
        if self._shown is None and fits_first:
            raise Ambiguous(f"nothing shows whether {value!r} {self.question}. {self._remedy}")
        return bool(self._shown)

    @property
    def _remedy(self) -> str:
        return f"Give {self.flag} {self.first} or {self.flag} {self.second}."
