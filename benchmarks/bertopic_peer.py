"""BERTopic with its defaults and its usual embedding, each topic taken for an event.

python benchmarks/bertopic_peer.py tweets.csv.gz events.csv
"""

import argparse
import csv
import gzip
import re
from pathlib import Path

from bertopic import BERTopic

NOT_WORDS = re.compile(r"https?://\S+|@\w+")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="gzip CSV with id and text")
    parser.add_argument("out", type=Path, help="CSV of id and event")
    arguments = parser.parse_args()
    with gzip.open(arguments.corpus, "rt", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    model = BERTopic(embedding_model="sentence-transformers/all-MiniLM-L6-v2", verbose=True)
    topics, _ = model.fit_transform([NOT_WORDS.sub(" ", row["text"]) for row in rows])
    placed = [(row["id"], topic) for row, topic in zip(rows, topics, strict=True) if topic >= 0]
    with arguments.out.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("id", "event"), *placed])


if __name__ == "__main__":
    main()
