"""Work on a finished result folder, which needs no Spark."""

from dataclasses import replace

from mmfa_spark.errors import InputError
from mmfa_spark.results import folder, snapshot
from mmfa_spark.results.evaluation import evaluation
from mmfa_spark.results.labels import read_labels
from mmfa_spark.results.result import Result
from mmfa_spark.runtime.files import Location, locate


def evaluate(path: str, labels_path: str | None) -> Result:
    """Evaluate a result, against labels if given, and bring its report up to date."""
    opened, result = _open(path)
    labels = read_labels(locate(labels_path)) if labels_path else None
    if labels and labels.keys().isdisjoint(result._model.hashtags):
        raise InputError(
            f"None of the {len(labels)} hashtags in {labels_path} is in {path}. "
            "Are these the labels of another archive?"
        )
    result = replace(result, _evaluation=evaluation(result._model, labels))
    folder.amend(opened, result._views())
    return result


def rebuild_report(path: str, examples: int = 0) -> Location:
    """Write the report again from the folder's other files."""
    opened, result = _open(path)
    folder.amend(opened, result._quoting(examples)._views())
    return locate(path) / "report.html"


def _open(path: str) -> tuple[Location, Result]:
    return snapshot.read(locate(path), lambda opened: (opened, Result._read(opened)))
