"""The store: tweets as Parquet, a folder a day, that grows by whole batches.

    mmfa-store.json                              the format's version
    commits/000001.json                          a batch: its days, and the files that it came from
    batches/000001-<random>/day=2014-08-24/      its tweets

A batch is part of the store only once its commit is there, and no file is ever replaced. So it is
enough that one small file appears whole, as it does on S3 too.
"""
